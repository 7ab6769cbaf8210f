//! Every link between the pages leads to a file, and to a heading if it names one.

use std::path::Path;

use super::page::Page;
use crate::support::project;

/// The name by which a link reaches a heading, as GitHub makes it.
fn anchor_of(heading: &str) -> String {
    let is_kept = |c: &char| c.is_alphanumeric() || " -_".contains(*c);
    let kept: String = heading.trim().chars().filter(is_kept).collect();
    kept.to_lowercase().replace(' ', "-")
}

fn has_heading(page: &Page, anchor: &str) -> bool {
    let prose = page.prose();
    let mut headings = prose.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| anchor_of(heading.trim_start_matches('#')) == anchor)
}

fn leads_somewhere(page: &Page, target: &str) -> bool {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    if file.is_empty() {
        return has_heading(page, anchor);
    }
    let path = Path::new(&page.name).with_file_name(file);
    let name = path.to_str().unwrap();
    project(name).exists() && (anchor.is_empty() || has_heading(&Page::read(name), anchor))
}

#[test]
fn no_link_is_broken() {
    let mut broken = Vec::new();
    for page in Page::all() {
        let without_code: String = page.prose().split('`').step_by(2).collect();
        for rest in without_code.split("](").skip(1) {
            let (target, _) = rest.split_once(')').unwrap();
            if !target.contains("://") && !leads_somewhere(&page, target) {
                broken.push(format!("{}: {target}", page.name));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
