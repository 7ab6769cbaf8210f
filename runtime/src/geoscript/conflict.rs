//! Narrows a script with no figure down to a few rules that have none.

/// Tests to make at most. Each one that fails is a whole search.
const MAX_TESTS: usize = 48;

/// The first rule with which the script so far has no figure, and the earlier ones that it needs for that.
pub(super) fn narrow<E>(
    rules: usize,
    mut is_possible: impl FnMut(&[usize]) -> Result<bool, E>,
) -> Result<Vec<usize>, E> {
    let mut conflict: Vec<_> = (0..rules).collect();
    let (mut possible, mut tests) = (0, 0);
    while possible + 1 < conflict.len() {
        let middle = possible.midpoint(conflict.len());
        if is_possible(&conflict[..middle])? {
            possible = middle
        } else {
            conflict.truncate(middle)
        }
    }

    // Leave out ever smaller runs of the earlier rules, wherever the rest still conflict.
    let mut run = conflict.len();
    while run > 1 {
        run = run.div_ceil(2);
        let mut start = 0;
        while start + 1 < conflict.len() && tests < MAX_TESTS {
            let end = (start + run).min(conflict.len() - 1);
            let rest = [&conflict[..start], &conflict[end..]].concat();
            if is_possible(&rest)? {
                start = end
            } else {
                conflict = rest
            }
            tests += 1;
        }
    }
    Ok(conflict)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_finds_the_first_conflict_and_nothing_else() {
        let conflicts = [&[3, 17, 40][..], &[5, 55]];
        let is_possible = |rules: &[usize]| {
            Ok::<_, ()>(
                !conflicts
                    .iter()
                    .any(|conflict| conflict.iter().all(|rule| rules.contains(rule))),
            )
        };
        assert_eq!(super::narrow(60, is_possible), Ok(vec![3, 17, 40]));
    }
}
