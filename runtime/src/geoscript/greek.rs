//! The names of Greek letters, which labels may use in place of the letters.

/// In the order of Unicode, which has the final sigma before the usual one.
const NAMES: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi \
                     omicron pi rho varsigma sigma tau upsilon phi chi psi omega";

/// The letter called `alpha`, `Omega` and so on. A capitalised name gives a capital letter.
pub fn greek_letter(name: &str) -> Option<char> {
    let index = NAMES
        .split(' ')
        .position(|known| known.eq_ignore_ascii_case(name) && known[1..] == name[1..])?;
    let letter = char::from_u32('α' as u32 + index as u32)?;

    if name.starts_with(char::is_uppercase) {
        letter.to_uppercase().next()
    } else {
        Some(letter)
    }
}

/// The name of a small Greek letter.
pub fn greek_name(letter: char) -> Option<&'static str> {
    let index = (letter as usize).checked_sub('α' as usize)?;
    NAMES.split(' ').nth(index)
}
