//! The manual's problem files and the tutorial's commands work as printed.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;

fn pages() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The fenced blocks of a page: the words after the fence, and the text.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = fs::read_to_string(page).unwrap();
    let fenced = text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(kind, body)| (kind.into(), format!("{body}\n"))).collect()
}

/// A block that names a file after its language is saved under that name. Each `.toml` is checked
/// and run, and with `commands` each `sh` block is run too.
fn follow(page: &Path, commands: bool) -> usize {
    let (folder, binary) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_BIN_EXE_radpn")));
    let path = std::env::join_paths(
        [binary.parent().unwrap().into()]
            .into_iter()
            .chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())),
    );
    let shell = |script: &str| {
        Command::new("sh")
            .args(["-ec", script])
            .current_dir(&folder)
            .env("PATH", path.as_ref().unwrap())
            .assert()
            .success()
    };
    let mut followed = 0;
    for (kind, body) in blocks(page) {
        match kind.split_once(' ') {
            Some((language, name)) => {
                fs::write(folder.path().join(name), body).unwrap();
                if language == "toml" {
                    shell(&format!("radpn check {name} && radpn run {name} --out checked-{name}"));
                }
            }
            None if kind == "sh" && commands => _ = shell(&body),
            None => {
                assert_ne!(kind, "toml", "{} has a problem file with no name", page.display());
                continue;
            }
        }
        followed += 1;
    }
    followed
}

#[test]
fn the_gallery_has_every_built_in_problem_under_its_topic() {
    let gallery = fs::read_to_string(pages().join("docs/gallery.md")).unwrap();
    for problem in radpn::BuiltIn::ALL {
        let section =
            gallery.split("\n## ").find(|section| section.starts_with(problem.topic())).unwrap();
        assert!(
            section.contains(&format!("| `{}` | {} |", problem.name(), problem.description())),
            "{}",
            problem.name()
        );
    }
}

#[cfg(unix)]
#[test]
fn the_tutorial_can_be_followed() {
    assert!(follow(&pages().join("docs/tutorial.md"), true) >= 6);
}

#[cfg(unix)]
#[test]
fn every_other_problem_file_runs() {
    let others = fs::read_dir(pages().join("docs"))
        .unwrap()
        .flatten()
        .map(|entry| entry.path())
        .chain([pages().join("README.md")]);
    let others = others.filter(|page| {
        page.extension().is_some_and(|ending| ending == "md") && !page.ends_with("tutorial.md")
    });
    assert!(others.map(|page| follow(&page, false)).sum::<usize>() >= 2);
}
