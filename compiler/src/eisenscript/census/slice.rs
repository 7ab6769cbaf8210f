//! Program slicing: finds the parameters that bear on how many calls a script makes.
//!
//! The census tells items apart by those alone. In the rule below every call has an angle of its
//! own, but only `n` decides a condition, so each generation is still one class:
//!
//! ```text
//! rule t(n, turn) {
//!     if (n > 0) { { rz turn } t(n - 1, turn + 5)  { rx turn } t(n - 1, turn / 2) }
//! }
//! ```

use hashbrown::{HashMap, HashSet};

use crate::eisenscript::analysis::Analysis;
use crate::eisenscript::ast::{Action, Call, Name, Statement, statements};
use crate::eisenscript::expr::Expr;
use crate::eisenscript::rules::calls;

/// A rule, and the number of one of its parameters.
type Parameter = (Name, usize);

/// Which values the census follows. It cannot do without those that decide a count, or whether a
/// colour is drawn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    /// Also those that decide a condition, or a size under `minsize`.
    Full,
    /// No others. There are then fewer classes, but they may give only upper bounds.
    Least,
}

/// The parameters whose values the census follows.
pub(super) struct Slice {
    parameters: HashSet<Parameter>,
    follows_sizes: bool,
}

impl Slice {
    pub fn new(analysis: &Analysis<'_>, precision: Precision) -> Self {
        let mut slice = Self {
            parameters: HashSet::new(),
            follows_sizes: precision == Precision::Full && analysis.limits.min_size > 0.0,
        };

        // Start from the parameters that decide something themselves, and note for every parameter
        // those of its callers from which it is computed.
        let mut pending = Vec::new();
        let mut sources: HashMap<Parameter, Vec<Parameter>> = HashMap::new();
        let rules = analysis.rules;
        for &rule in &analysis.reachable {
            let definition = rules.alternatives(rule).first();
            let Some(definition) = definition.filter(|it| !it.parameters.is_empty()) else {
                continue;
            };
            let parameters_in = |expr: &Expr| -> Vec<Parameter> {
                let own = expr
                    .variables()
                    .filter(|&it| it < definition.parameters.len());
                own.map(|index| (rule, index)).collect()
            };

            for statement in statements(&definition.body) {
                match statement {
                    Statement::If(conditional) if precision == Precision::Full => {
                        pending.extend(parameters_in(&conditional.condition));
                    }
                    Statement::Action(action) => {
                        let counts = action.loops.iter().filter_map(|it| it.count.computed());
                        let deciding = counts.chain(slice.deciding_operands(action));
                        pending.extend(deciding.flat_map(parameters_in));
                    }
                    Statement::If(_) | Statement::Set(..) => {}
                }
            }
            for call in calls(definition) {
                for (index, arg) in call.args.iter().enumerate() {
                    let of_callee = sources.entry((call.name, index)).or_default();
                    of_callee.extend(parameters_in(arg));
                }
            }
        }

        while let Some(parameter) = pending.pop() {
            slice.parameters.insert(parameter);
            pending.extend(sources.remove(&parameter).unwrap_or_default());
        }
        slice
    }

    /// The operands in the lists of `action` whose values the census needs.
    fn deciding_operands<'a>(
        &self,
        action: &'a Action,
    ) -> impl Iterator<Item = &'a Expr> + use<'a> {
        let follows_sizes = self.follows_sizes;
        let lists = action.loops.iter().flat_map(|it| &it.list.computed);
        lists.flat_map(move |parts| {
            let factors = parts.factors().filter(move |_| follows_sizes);
            factors.chain(parts.absolute_hues())
        })
    }

    /// Each argument of `call`, or `None` for one that the census does not follow.
    pub fn arguments<'a>(&self, call: &'a Call) -> impl Iterator<Item = Option<&'a Expr>> {
        let is_followed = |index| self.parameters.contains(&(call.name, index));
        let args = call.args.iter().enumerate();
        args.map(move |(index, arg)| is_followed(index).then_some(arg))
    }

    /// Whether the census needs the value of `variable`, which is an index in `action`.
    pub fn needs_index(&self, action: &Action, variable: usize) -> bool {
        let args = self.arguments(&action.callee).flatten();
        let mut variables = args
            .chain(self.deciding_operands(action))
            .flat_map(Expr::variables);
        variables.any(|used| used == variable)
    }
}
