//! Questions about the call graph: which rules can run, which cycles of mutual recursion they form,
//! and which of them pass their previous frame on to a band.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;

use super::ast::{Name, Statement, actions};
use super::name_map::NameMap;
use super::rules::{Callee, Rules, calls};

/// The strongly connected components of the call graph that the start rule can reach.
///
/// A name that is on no cycle is a component by itself. Components and their members are both in
/// the order in which a depth-first search from the start rule first meets them. That depends only
/// on the script, which matters because it becomes the order of parameters in the bytecode.
pub(super) struct Components {
    /// By name: an index into `members`, or `None` if the name cannot be reached.
    pub component_of: NameMap<Option<usize>>,
    pub members: Vec<Vec<Name>>,
}

impl Components {
    pub fn find(rules: &Rules, start: &[Statement]) -> Self {
        let (graph, root) = call_graph(rules, start);

        // A chain of rules may be very long, and petgraph's `tarjan_scc` recurses along it.
        let sccs = kosaraju_scc(&graph);
        let mut scc_of = vec![0; graph.node_count()];
        for (scc, nodes) in sccs.iter().enumerate() {
            for node in nodes {
                scc_of[node.index()] = scc;
            }
        }

        let mut component_of = NameMap::filled_with(None);
        let mut members: Vec<Vec<Name>> = Vec::new();
        let mut component_of_scc = vec![None; sccs.len()];
        let mut search = Dfs::new(&graph, root);
        while let Some(node) = search.next(&graph) {
            let Some(name) = graph[node] else {
                continue;
            };
            let component = *component_of_scc[scc_of[node.index()]].get_or_insert_with(|| {
                members.push(Vec::new());
                members.len() - 1
            });
            component_of[name] = Some(component);
            members[component].push(name);
        }
        Self {
            component_of,
            members,
        }
    }
}

/// For each of `reachable`, whether a `mesh` or `tube` can start at its item's previous frame.
///
/// A list of transformations replaces the previous frame, so that reaches a band only through calls
/// that have none. The search follows those calls backwards from the bands.
pub(super) fn previous_frame_readers(rules: &Rules, reachable: &[Name]) -> NameMap<bool> {
    let mut callers = NameMap::filled_with(Vec::new());
    let mut pending = Vec::new();
    for &name in reachable {
        if let Some(Callee::Primitive(index)) = rules.lookup(name)
            && rules.primitives[index].shape.needs_previous_frame()
        {
            pending.push(name);
        }
        for definition in rules.alternatives(name) {
            let bare = actions(&definition.body).filter(|action| action.loops.is_empty());
            for call in bare.map(|it| &it.callee).chain(&definition.fallback) {
                callers[call.name].push(name);
            }
        }
    }

    let mut is_reader = NameMap::filled_with(false);
    while let Some(name) = pending.pop() {
        if !std::mem::replace(&mut is_reader[name], true) {
            pending.append(&mut callers[name]);
        }
    }
    is_reader
}

/// The graph of the calls and fallbacks that the start rule can reach, and the start rule's node,
/// which alone has no name.
fn call_graph(rules: &Rules, start: &[Statement]) -> (DiGraph<Option<Name>, ()>, NodeIndex) {
    let mut graph = DiGraph::new();
    let root = graph.add_node(None);
    let mut node_of = NameMap::filled_with(None);
    let mut add_call = |graph: &mut DiGraph<_, _>, caller, name| {
        let callee = *node_of[name].get_or_insert_with(|| graph.add_node(Some(name)));
        graph.add_edge(caller, callee, ());
    };

    for action in actions(start) {
        add_call(&mut graph, root, action.callee.name);
    }
    // The nodes are their own worklist, since each callee is added at the end.
    let mut caller = NodeIndex::new(root.index() + 1);
    while let Some(&Some(rule)) = graph.node_weight(caller) {
        for definition in rules.alternatives(rule) {
            for callee in calls(definition) {
                add_call(&mut graph, caller, callee.name);
            }
        }
        caller = NodeIndex::new(caller.index() + 1);
    }
    (graph, root)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eisenscript::mapped_text::MappedText;
    use crate::eisenscript::mistakes::Mistakes;
    use crate::eisenscript::parser;
    use crate::syntax::source::Sources;

    /// The members of each component of `script`, joined by blanks.
    fn components(script: &str) -> Vec<String> {
        let mut rules = Rules::default();
        let text = MappedText::verbatim(script, 0);
        let mut mistakes = Mistakes::default();
        let input = parser::parse(
            &text,
            &mut rules.names,
            &mut Default::default(),
            &mut Sources::default(),
            &mut mistakes,
        );
        rules.define(input.definitions, 0, &mut mistakes);
        assert!(mistakes.is_empty());

        let spell = |members: &Vec<Name>| {
            let names: Vec<_> = members
                .iter()
                .map(|&name| rules.names.spelling(name))
                .collect();
            names.join(" ")
        };
        Components::find(&rules, &input.start)
            .members
            .iter()
            .map(spell)
            .collect()
    }

    #[test]
    fn components_are_in_depth_first_order() {
        let script = "rule r { p } rule t { p } rule unused { p } rule p { q r } \
                      rule q md 2 > t { box } p";
        assert_eq!(components(script), ["p q t r", "box"]);
    }

    #[test]
    fn a_long_chain_does_not_overflow_the_stack() {
        let chain: String = (0..100_000)
            .map(|n| format!("rule r{n} {{ r{} }}\n", n + 1))
            .collect();
        assert_eq!(components(&format!("r0 {chain}")).len(), 100_001);
    }
}
