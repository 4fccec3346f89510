//! The `[method]` table, on its way in and back into a summary.

use radpn_method::{Choice, Filter, Method, Scheme};
use radpn_physics::Refusal;
use serde::Deserialize;
use serde_json::{Value, json};

use super::file::MethodTable;

impl MethodTable {
    /// Whether it leaves everything to radpn without saying so.
    pub(super) fn implies_auto(&self) -> bool {
        let Self { scheme, angular_order, filter, solver, .. } = self;
        scheme.is_none() && angular_order.is_none() && filter.is_none() && solver.is_none()
    }

    /// Its method, which has the scheme `default` unless it names one.
    pub(super) fn method(&self, default: Scheme) -> Result<Method, Refusal> {
        let mut method = Method::new(self.scheme.map_or(default, |scheme| scheme.0));
        if let Some(own) = self.if_named.as_ref().filter(|_| method.scheme != Scheme::Auto) {
            if method.scheme != Scheme::Diffusion {
                method.angular_order =
                    own.angular_order.map_or(method.angular_order, |order| order.0);
            }
            if method.scheme == Scheme::ImexIm {
                method.time_order = own.time_order.map_or(method.time_order, |order| order.0);
            }
        }
        method.angular_order = self.angular_order.map_or(method.angular_order, |order| order.0);
        method.time_order = self.time_order.map_or(method.time_order, |order| order.0);
        method.limiter = self.limiter.map_or(method.limiter, |limiter| limiter.0);
        method.solver = self.solver.map_or(method.solver, |solver| solver.0);
        let is_filtered = !matches!(method.scheme, Scheme::Auto | Scheme::Sn | Scheme::Diffusion);
        let usual = self.if_named.as_ref().and_then(|own| own.filter.as_ref());
        if self.filter.is_some() || usual.is_some() && is_filtered {
            let (tables, missing) =
                (|| self.filter.iter().chain(usual), |key| Refusal::new(key, "is missing"));
            let kind = tables().find_map(|own| own.kind).ok_or(missing("method.filter.kind"))?;
            let strength =
                tables().find_map(|own| own.strength).ok_or(missing("method.filter.strength"))?;
            method.filter = Some(Filter::new(kind.0, strength));
        }
        Ok(method)
    }
}

/// The table of a method, with all its keys.
pub fn method_table(method: &Method) -> Value {
    let is_chosen = method.angular_order == Method::AUTO_ORDER;
    let mut table = json!({
        "scheme": method.scheme.name(),
        "angular_order": if is_chosen { json!("auto") } else { json!(method.angular_order) },
        "time_order": method.time_order,
        "limiter": method.limiter.name(),
        "solver": method.solver.name(),
    });
    if let Some(filter) = method.filter {
        table["filter"] = json!({ "kind": filter.kind.name(), "strength": filter.strength });
    }
    table
}

/// The method of such a table.
pub fn method_of(table: &Value) -> Option<Method> {
    MethodTable::deserialize(table).ok()?.method(Scheme::Staggered).ok()
}
