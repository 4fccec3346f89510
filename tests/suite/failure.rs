//! A run that goes wrong says when and where, and does not look finished.

use radpn::{Error, Existing, Solution, Status};

use crate::support::named;

fn failure(problem: &str, settings: &[&str]) -> (radpn::Failure, Solution) {
    let folder = tempfile::tempdir().unwrap();
    let outcome = named(problem, settings).unwrap().solve_into(folder.path(), Existing::Refuse);
    let Err(Error::Failed(failure)) = outcome else { panic!("{settings:?} gave {outcome:?}") };
    let kept = Solution::open(folder.path()).unwrap();
    assert_eq!(
        (kept.summary().status, kept.summary().error.clone()),
        (Status::Failed, Some(failure.to_string()))
    );
    assert!(
        kept.snapshots()
            .iter()
            .flat_map(|s| s.fields())
            .flat_map(|field| field.1)
            .all(|value| value.is_finite())
    );
    (failure, kept)
}

#[test]
fn a_coefficient_that_turns_impossible_is_placed_in_time_and_space() {
    for key in ["absorption", "source"] {
        let setting = format!("material.{key}=if(x > 1.5, sqrt(0.2 - t), 1)");
        let (failure, kept) = failure("periodic-wave", &[&setting, "time.outputs=[0.1]"]);
        assert!(
            (failure.time() - 0.2).abs() < 0.01 && (failure.position()[0] - 1.5).abs() < 0.02,
            "{failure}"
        );
        assert!(failure.to_string().contains(&format!("material[0].{key}")));
        assert_eq!(kept.last().time(), 0.1);
    }
}

#[test]
fn an_unstable_step_is_warned_of_and_stopped() {
    let (failure, kept) = failure("plane-source", &["time.step=0.05", "method.angular_order=7"]);
    assert!(failure.to_string().contains("grows without bound"), "{failure}");
    assert!(kept.summary().warnings[0].contains("stable"));
}

#[test]
fn an_iteration_that_cannot_converge_stops_the_run() {
    // A heat front needs an iteration for each of the thousand cells that it crosses.
    let settings =
        ["method.scheme=staggered", "mesh.cells=5000", "time.step=10", "time.outputs=[]"];
    let (failure, _) = failure("marshak-2b", &settings);
    assert!(failure.to_string().contains("did not converge") && failure.time() == 0.0, "{failure}");
}
