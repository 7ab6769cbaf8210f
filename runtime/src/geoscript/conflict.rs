//! Finds a minimal infeasible subset of the rules, to blame when a script has no figure.
//!
//! A binary search finds the shortest infeasible prefix of the script. Its last rule is certainly
//! part of the conflict. Delta debugging then deletes ever shorter runs of the earlier rules,
//! wherever what remains is still infeasible. The last runs are single rules, so each rule that
//! stays has been seen to be needed.
//!
//! Take `AB = 1; CD = 7; BC = 1; AC = 3; AD = 2`. The shortest infeasible prefix ends at `AC = 3`.
//! Without `CD = 7` that prefix is still infeasible, but without either of the other two it is not.
//! So the answer is `AB = 1`, `BC = 1` and `AC = 3`.

/// Those of the `rules` that conflict, in order, given that all of them together are infeasible.
///
/// The result is minimal unless it takes more than `max_tests` deletions.
pub(super) fn infeasible_subset<E>(
    rules: &[usize],
    max_tests: usize,
    mut is_feasible: impl FnMut(&[usize]) -> Result<bool, E>,
) -> Result<Vec<usize>, E> {
    let mut conflict = rules.to_vec();

    let mut feasible_prefix = 0;
    while feasible_prefix + 1 < conflict.len() {
        let middle = feasible_prefix.midpoint(conflict.len());
        if is_feasible(&conflict[..middle])? {
            feasible_prefix = middle;
        } else {
            conflict.truncate(middle);
        }
    }

    let mut tests = 0;
    let mut run_length = conflict.len();
    while run_length > 1 {
        run_length = run_length.div_ceil(2);
        let mut start = 0;
        while start + 1 < conflict.len() && tests < max_tests {
            // The last rule is never deleted.
            let end = (start + run_length).min(conflict.len() - 1);
            let rest = [&conflict[..start], &conflict[end..]].concat();
            if is_feasible(&rest)? {
                start = end;
            } else {
                conflict = rest;
            }
            tests += 1;
        }
    }
    Ok(conflict)
}

#[cfg(test)]
mod tests {
    use super::infeasible_subset;

    #[test]
    fn it_finds_the_first_conflict_and_nothing_else() {
        let conflicts = [&[3, 17, 40][..], &[5, 55]];
        let is_feasible = |rules: &[usize]| {
            let is_included = |conflict: &[usize]| conflict.iter().all(|rule| rules.contains(rule));
            Ok::<_, ()>(!conflicts.into_iter().any(is_included))
        };
        let rules: Vec<_> = (0..60).collect();
        assert_eq!(
            infeasible_subset(&rules, 100, is_feasible),
            Ok(vec![3, 17, 40])
        );
    }

    #[test]
    fn a_long_conflict_is_minimal() {
        let rules: Vec<_> = (0..99).collect();
        let conflict: Vec<_> = (0..99).step_by(2).collect();
        let is_feasible =
            |rules: &[usize]| Ok::<_, ()>(!conflict.iter().all(|it| rules.contains(it)));
        assert_eq!(infeasible_subset(&rules, 1000, is_feasible), Ok(conflict));
    }
}
