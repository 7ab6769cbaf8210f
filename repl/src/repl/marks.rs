//! `:mark` and `:to`, which remember a place and find the way back to it.

use polyvm_compiler::Navigator;
use polyvm_session::Error;
use polyvm_session::driver::Driver;
use polyvm_session::error::usage_error;
use polyvm_session::names::unknown_name;

use super::output::show;
use crate::process::say;

fn navigator(driver: &mut Driver) -> Result<&mut dyn Navigator, Error> {
    let title = driver.language().title;
    let problem = || usage_error(format!("{title} has no turtle, so it has no marks"));
    driver.navigator().ok_or_else(problem)
}

/// Marks the present location. With no `name`, lists the marks.
pub(super) fn mark(driver: &mut Driver, name: &str) -> Result<(), Error> {
    let navigator = navigator(driver)?;
    if name.is_empty() {
        return show(&format!("marks: {}", navigator.marks().join(", ")));
    }
    show(&format!("marked `{name}` at {}", navigator.mark(name)))
}

/// Shows statements that lead to a mark. They are all that goes to standard output.
pub(super) fn show_route(driver: &mut Driver, name: &str) -> Result<(), Error> {
    let navigator = navigator(driver)?;
    if name.is_empty() {
        return Err(usage_error("write `:to NAME` or `:to origin`"));
    }
    let marks = navigator.marks();
    let marks: Vec<_> = marks.iter().map(String::as_str).collect();
    if !marks.contains(&name) {
        return Err(unknown_name("mark", name, &marks));
    }

    let Some(route) = navigator.route_to(name) else {
        return Err(usage_error(format!(
            "no three Zometool struts lead to `{name}` from here"
        )));
    };
    if let Some(note) = route.note {
        say(format_args!("note: {note}"));
    }
    show(&route.statements)
}
