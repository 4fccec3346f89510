//! The manual's problem files, and the commands of the README and the tutorial, work as printed and do not warn.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use tempfile::TempDir;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn read(page: &str) -> String {
    fs::read_to_string(root().join(page)).unwrap()
}

/// The fenced blocks of a page: the words after the fence, and the text.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect()
}

/// A folder in which a reader follows a page.
struct Reader(TempDir);

impl Reader {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn shell(&self, script: &str) {
        let ours = Path::new(env!("CARGO_BIN_EXE_radpn")).parent().unwrap().to_owned();
        let others = std::env::var_os("PATH").unwrap();
        let path = std::env::join_paths([ours].into_iter().chain(std::env::split_paths(&others)));
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).current_dir(&self.0).env("PATH", path.unwrap());
        let output = shell.assert().success().get_output().clone();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!said.contains("warning:"), "{script}\n{said}");
    }

    /// Saves each block that has a title under that name, and returns the problem files among them.
    fn save<'a>(&self, page: &'a str) -> Vec<&'a str> {
        let mut problems = Vec::new();
        for (kind, body) in blocks(page) {
            assert_ne!(kind, "toml", "a problem file has no name:\n{body}");
            if let Some((language, title)) = kind.split_once(" title=") {
                let name = title.trim_matches('"');
                fs::write(self.0.path().join(name), format!("{body}\n")).unwrap();
                problems.extend((language == "toml").then_some(name));
            }
        }
        problems
    }
}

#[test]
fn the_gallery_has_every_built_in_problem_under_its_topic() {
    let gallery = read("docs/gallery.md");
    for problem in radpn::BuiltIn::ALL {
        let section =
            gallery.split("\n## ").find(|section| section.starts_with(problem.topic())).unwrap();
        let entry = format!("- `{}`: {}", problem.name(), problem.description());
        assert!(section.contains(&entry), "{entry}");
    }
}

/// The site's build checks the links of the other pages.
#[test]
fn the_links_of_the_readme_lead_somewhere() {
    let readme = read("README.md");
    let links: Vec<_> =
        readme.split("](").skip(1).map(|own| own.split(')').next().unwrap()).collect();
    assert!(links.len() > 5);
    for link in links {
        assert!(root().join(link).exists(), "{link}");
    }
}

#[cfg(unix)]
#[test]
fn the_readme_can_be_followed() {
    let (readme, reader) = (read("README.md"), Reader::new());
    assert_eq!(reader.save(&readme).len(), 1);
    let first =
        readme.lines().find_map(|line| line.strip_prefix("cargo run --release -- ")).unwrap();
    let (arguments, picture) = first.split_once('#').unwrap();
    reader.shell(&format!("radpn {arguments}; test -f {}", picture.rsplit(' ').next().unwrap()));
    let commands: Vec<_> = readme.split('`').filter(|own| own.starts_with("radpn run")).collect();
    assert!(!commands.is_empty());
    commands.into_iter().for_each(|own| reader.shell(own));
}

#[cfg(unix)]
#[test]
fn the_tutorial_can_be_followed() {
    let (tutorial, reader) = (read("docs/tutorial.md"), Reader::new());
    assert!(reader.save(&tutorial).len() >= 4);
    let scripts: Vec<_> = blocks(&tutorial).into_iter().filter(|block| block.0 == "sh").collect();
    assert!(scripts.len() >= 6);
    scripts.into_iter().for_each(|block| reader.shell(block.1));
}

#[cfg(unix)]
#[test]
fn every_other_problem_file_runs() {
    let mut count = 0;
    for folder in ["docs", "docs/method", "docs/contributing"] {
        for page in fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path()) {
            if page.extension().is_some_and(|ending| ending == "md")
                && !page.ends_with("tutorial.md")
            {
                let (page, reader) = (fs::read_to_string(page).unwrap(), Reader::new());
                for name in reader.save(&page) {
                    reader.shell(&format!("radpn check {name} && radpn run {name}"));
                    count += 1;
                }
            }
        }
    }
    assert!(count >= 3);
}
