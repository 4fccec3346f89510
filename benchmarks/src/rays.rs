//! What beams and images add to a run.

use radpn_figures::Result;

use crate::job::Job;
use crate::row;
use crate::sweeps::S8;

const SLANTED: &str = "beam={ side = 'x_min', direction = [0.8, 0.6, 0], flux = 'min(10 * t, 1)' }";
const POINT: &str = "beam={ at = [0.3, 0.4], power = 'min(10 * t, 1)' }";

/// Both runs take the same steps, so that only the rays differ.
fn beams() -> Result<()> {
    let explicit = |is_gray| Job::patchy(is_gray, 7, &[128; 2], 1.0).with(&["time.step=0.002"]);
    let implicit = Job::patchy(true, 7, &[64; 2], 1.0).with(&[S8, "time.step=0.02"]);
    for (name, without) in [
        ("linear P7 on 128²", explicit(false)),
        ("gray P7 on 128²", explicit(true)),
        ("gray S8 on 64²", implicit),
    ] {
        let [none, slanted, point] =
            Job::in_turns([&without, &without.with(&[SLANTED]), &without.with(&[POINT])])?;
        row(
            &format!("A slanted beam, over none: {name}"),
            slanted / none,
            &format!("{none:.2} s without"),
        );
        row(&format!("A point source, over none: {name}"), point / none, "");
    }
    let can = Job::new("laser-hohlraum", 7, &[42, 62]).with(&[
        S8,
        "mesh.refine=auto",
        "detector=[]",
        "time={ end = 0.2 }",
    ]);
    // Two halves of the laser make the same run, with twice the rays.
    let laser = |share: f64| {
        format!(
            "{{ side = 'z_max', direction = [0.766, 0, -0.643], flux = 'if(r < 0.03, {share} * 1.8e-3, 0)', laser = true }}"
        )
    };
    let [one, two] = [vec![laser(1.0)], vec![laser(0.5); 2]]
        .map(|own| can.with(&[&format!("beam=[{}]", own.join(", "))]));
    let [one, two] = Job::in_turns([&one, &two])?;
    row("A second laser in the hohlraum, over one", two / one, &format!("{one:.2} s with one"));
    Ok(())
}

/// The run has two snapshots, each with an image.
fn image() -> Result<()> {
    let run = Job::patchy(true, 1, &[100; 2], 1e-3).with(&[
        "mesh.geometry=cylindrical",
        "material=[{ absorption = '2 + sin(5 * r) * sin(7 * z)', heat_capacity = 1 }]",
        "initial.temperature='1 + r * z'",
        "boundary={ all = 'vacuum' }",
        "detector={ name = 'camera', toward = [0.6, 0, 0.8] }",
    ]);
    let [without, with] = Job::in_turns([&run, &run.with(&["detector.pixels=[256, 256]"])])?;
    row(
        "Seconds for 256² pixels of a thin r-z body of 100² cells",
        0.5 * (with - without),
        "on one thread",
    );
    Ok(())
}

pub fn measure() -> Result<()> {
    beams().and_then(|()| image())
}
