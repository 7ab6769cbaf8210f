//! Gives each call of a primitive an entry of its own in the table of primitives.
//!
//! An instance carries the index of its entry, and the entry then holds the call's position. So the
//! viewer can tell which line made an instance, although the run has recorded nothing more.
//!
//! Names are resolved to entries one to one, so each call is given an *alias*: a new name with the
//! same spelling. In `box { x 1 } box`, the two calls become calls of two primitives called `box`.

use hashbrown::HashSet;

use super::ast::{Call, Input, Statement};
use super::rules::Rules;

/// Calls of different primitives cannot share a loop, so a long generated script would compile
/// slowly if all its calls had aliases. Those after this many have none, and so no position.
const MAX_ALIASES: usize = 2000;

/// Gives aliases to the calls of primitives in `input`. If `has_sequel`, later inputs may define
/// more rules.
pub(super) fn separate(input: &mut Input, rules: &mut Rules, has_sequel: bool) {
    let defined: HashSet<_> = input.definitions.iter().map(|it| it.name.name).collect();
    let mut rename = |call: &mut Call, may_run_later: bool| {
        if rules.names.alias_count() < MAX_ALIASES
            && !defined.contains(&call.name)
            && rules.means_primitive(call.name, may_run_later)
        {
            call.name = rules.names.alias(call.name);
        }
    };

    for definition in &mut input.definitions {
        visit_calls(&mut definition.body, &mut |call| rename(call, has_sequel));
        if let Some(fallback) = &mut definition.fallback {
            rename(fallback, has_sequel);
        }
    }
    visit_calls(&mut input.start, &mut |call| rename(call, false));
}

fn visit_calls(body: &mut [Statement], visit: &mut dyn FnMut(&mut Call)) {
    for statement in body {
        match statement {
            Statement::Action(action) => visit(&mut action.callee),
            Statement::If(conditional) => {
                visit_calls(&mut conditional.then, visit);
                visit_calls(&mut conditional.otherwise, visit);
            }
            Statement::Set(..) => {}
        }
    }
}
