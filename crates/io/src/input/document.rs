//! A problem file as a tree of keys, which remembers where each came from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use radpn_formula::nearest_name;
use radpn_physics::Refusal;
use toml::{Table, Value};

use super::file::{self, ProblemFile};
use super::{Attachment, InputError, json, key, text};

/// What part of an entry an error points at.
#[derive(Clone, Copy)]
pub(crate) enum Mark {
    Name,
    Value,
    /// A byte within a quoted value.
    Within(usize),
}

/// A parsed problem file, with any overrides applied.
#[derive(Clone, Debug)]
pub struct Document {
    path: PathBuf,
    text: String,
    json: bool,
    root: Value,
    overrides: Vec<String>,
    attachments: BTreeMap<String, Attachment>,
}

impl Document {
    /// Reads a TOML or JSON file.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(
            path,
            text::read(path).map_err(|cause| InputError::of_file(path.display(), cause))?,
        )
    }

    /// Parses TOML, or JSON if the text starts with `{`. `path` names it in messages, and the
    /// files that it refers to are found beside that path.
    pub fn parse(path: &Path, text: String) -> Result<Self, InputError> {
        let is_json = text.trim_start().starts_with('{');
        let parsed = if is_json {
            json::parse(&text).map_err(|error| {
                let line_start: usize = text
                    .split_inclusive('\n')
                    .take(error.line().saturating_sub(1))
                    .map(str::len)
                    .sum();
                let cause =
                    error.to_string().split(" at line ").next().unwrap_or_default().to_owned();
                (
                    format!("not valid JSON: {cause}"),
                    Some(line_start + error.column().saturating_sub(1)),
                )
            })
        } else {
            let refusal = |error: toml::de::Error| {
                (format!("not valid TOML: {}", error.message()), error.span().map(|s| s.start))
            };
            text.parse::<Table>().map_err(refusal)
        };
        match parsed {
            Ok(table) => Ok(Self {
                path: path.into(),
                text,
                json: is_json,
                root: table.into(),
                overrides: Vec::new(),
                attachments: BTreeMap::new(),
            }),
            Err((cause, offset)) => Err(InputError::from(Refusal::new("", cause)).at(
                &path.display().to_string(),
                &text,
                offset,
            )),
        }
    }

    /// Applies `KEY=VALUE`, with a dotted key and a TOML value. What is not valid TOML is text.
    pub fn set(&mut self, assignment: &str) -> Result<(), InputError> {
        let refuse = |key: &str, cause: String| {
            InputError::from(Refusal::new(key, cause)).at("--set", assignment, Some(0))
        };
        let Some((name, text)) = assignment
            .split_once('=')
            .filter(|(name, _)| (1..=8).contains(&key::parts(name).len()))
        else {
            return Err(refuse("", "a setting has the form KEY=VALUE, such as time.end=2".into()));
        };
        let value = text.trim().parse().unwrap_or_else(|_| Value::String(text.trim().into()));
        key::set(&mut self.root, name, value).map_err(|cause| refuse(name.trim(), cause))?;
        self.overrides.push(assignment.into());
        Ok(())
    }

    /// Lets a name stand for an array or a function, where a formula or the file of a field or a table may stand.
    pub fn attach(&mut self, name: String, attachment: Attachment) {
        self.attachments.insert(name, attachment);
    }

    pub(crate) fn attachment(&self, name: &str) -> Option<&Attachment> {
        self.attachments.get(name)
    }

    /// Notes a checksum of each attached array, and whether a function is attached.
    pub(crate) fn note_attachments(&self, data: &mut super::Data) {
        for (name, attachment) in &self.attachments {
            match attachment {
                Attachment::Array { values, .. } => {
                    _ = data.checksums.insert(name.clone(), super::data::checksum(values))
                }
                Attachment::Function { .. } => data.has_functions = true,
            }
        }
    }

    /// Lets `time.end` be missing and sets aside `time.outputs`, for a caller that says itself how far to go.
    pub fn ignore_end(&mut self) {
        let Some(root) = self.root.as_table_mut() else { return };
        if let Value::Table(time) = root.entry("time").or_insert(Table::new().into()) {
            // An end that is given still says how long the drives count for `mesh.refine`.
            if time.get("end").is_none_or(Value::is_str) {
                time.insert("end".into(), f64::MIN_POSITIVE.into());
            }
            time.remove("outputs");
        }
    }

    /// The file's name without folder and ending.
    pub fn name(&self) -> String {
        self.path.file_stem().map_or("problem".into(), |stem| stem.to_string_lossy().into())
    }

    /// A path that the file gives. One that was typed on Windows works elsewhere too.
    pub(crate) fn beside(&self, path: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path.replace('\\', "/"))
    }

    /// The tree, overrides included.
    pub fn to_json(&self) -> serde_json::Value {
        fn convert(value: &Value) -> serde_json::Value {
            match value {
                Value::Table(table) => {
                    table.iter().map(|(name, value)| (name.clone(), convert(value))).collect()
                }
                Value::Array(list) => list.iter().map(convert).collect(),
                // JSON has no infinity, and the edge of a box may be one.
                Value::Float(number) => number.clamp(f64::MIN, f64::MAX).into(),
                other => serde_json::to_value(other).unwrap_or_default(),
            }
        }
        convert(&self.root)
    }

    pub(crate) fn deserialise(&self) -> Result<ProblemFile, InputError> {
        self.check_format().and_then(|()| self.read_as())
    }

    /// For a file whose other keys are all names.
    pub(crate) fn without_format(mut self) -> Result<Self, InputError> {
        self.check_format()?;
        self.root.as_table_mut().map(|root| root.remove("format"));
        Ok(self)
    }

    /// A later format may have keys that this one would call misspelt.
    fn check_format(&self) -> Result<(), InputError> {
        if let Some(format) =
            self.root.get("format").filter(|format| format.as_integer() != Some(file::FORMAT))
        {
            let cause =
                format!("this version of radpn reads format {}, not {format}", file::FORMAT);
            return Err(self.explain(Refusal::new("format", cause)));
        }
        Ok(())
    }

    pub(crate) fn read_as<T: serde::de::DeserializeOwned>(&self) -> Result<T, InputError> {
        serde_path_to_error::deserialize(self.root.clone()).map_err(|error| {
            let (key, message) = (error.path().to_string(), error.inner().message());
            let (key, quoted) =
                (key.trim_matches('.'), message.split('`').skip(1).step_by(2).collect::<Vec<_>>());
            match quoted.split_first() {
                Some((typed, known)) if message.starts_with("unknown field") => {
                    let hint = match nearest_name(typed, known.iter().copied()) {
                        Some(name) => format!("did you mean `{name}`?"),
                        None => format!("the keys here are {}", known.join(", ")),
                    };
                    self.point(Refusal::new(key, format!("unknown key; {hint}")), Mark::Name)
                }
                Some((&"material", _)) if message.starts_with("missing field") => {
                    self.explain(Refusal::new(
                        "material",
                        "is missing; for an empty cavity, write material = [{ name = \"void\" }]",
                    ))
                }
                Some((name, _)) if message.starts_with("missing field") => self.explain(
                    Refusal::new(format!("{key}.{name}").trim_start_matches('.'), "is missing"),
                ),
                _ => {
                    let plain = message
                        .replace("expected f64", "expected a number")
                        .replace("sequence", "list");
                    self.explain(Refusal::new(key, plain))
                }
            }
        })
    }

    /// Adds to a refusal the place of its key, in the file or among the overrides.
    pub fn explain(&self, mut refusal: Refusal) -> InputError {
        // What is said of the number of cells concerns the key that decides it.
        let is_given =
            |name: &&str| self.root.get("mesh").is_some_and(|mesh| mesh.get(name).is_some());
        if refusal.key == "mesh.cells" {
            refusal.key = format!(
                "mesh.{}",
                ["refine", "edges"].into_iter().find(is_given).unwrap_or("cells")
            );
        }
        self.point(refusal, Mark::Value)
    }

    pub(crate) fn point(&self, refusal: Refusal, mark: Mark) -> InputError {
        let (key, error) = (refusal.key.clone(), InputError::from(refusal));
        let names = |key| key::parts(key).into_iter().filter(|part| part.parse::<usize>().is_err());
        for assignment in self.overrides.iter().rev() {
            let (name, value) = assignment.split_once('=').unwrap_or_default();
            let (set, wanted) = (key::parts(name), key::parts(&key));
            if set.iter().zip(&wanted).all(|(a, b)| a == b) || set.iter().copied().eq(names(&key)) {
                let start = assignment.len() - value.trim_start().len();
                let offset = match mark {
                    Mark::Name => 0,
                    Mark::Value => start,
                    Mark::Within(byte) => {
                        start + usize::from(value.trim_start().starts_with(['"', '\''])) + byte
                    }
                };
                return error.at("--set", assignment, Some(offset));
            }
        }
        let found = if self.json {
            key::find_in_json(&self.text, &key)
        } else {
            key::find_in_toml(&self.text, &key)
        };
        let offset = found.map(|found| match mark {
            Mark::Name => found.name,
            Mark::Within(byte) if found.whole => {
                let opening = ["\"\"\"\n", "'''\n", "\"\"\"", "'''"]
                    .into_iter()
                    .find(|q| self.text[found.value..].starts_with(q));
                found.value + opening.map_or(1, str::len) + byte
            }
            _ => found.value,
        });
        error.at(&self.path.display().to_string(), &self.text, offset)
    }
}
