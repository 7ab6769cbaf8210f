//! One check of a Simplex or Blox script reports each of its mistakes, and nothing that only
//! follows from one. A line that should have an error ends with `// error: PART OF THE MESSAGE`.

use polyvm_compiler::{
    Compilation, LANGUAGES, Options, ResolvedDiagnostic, Sources, language_named,
};

use crate::support::Folder;

fn errors_of(language: &str, script: &str) -> Vec<ResolvedDiagnostic> {
    let options = Options::default();
    let mut sources = Sources::default();
    let file = sources.add("script", script.as_bytes()).unwrap();
    let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
    let compiled =
        (language_named(language).unwrap().open)(&options).compile(&mut compilation, file);
    let errors = compiled.err().unwrap_or_default();
    errors.iter().map(|error| error.resolve(&sources)).collect()
}

/// Requires the errors that the comments of `script` give, and no others.
#[track_caller]
fn assert_errors(language: &str, script: &str) {
    let mut wanted = Vec::new();
    for (number, line) in (1..).zip(script.lines()) {
        wanted.extend(
            line.split("// error: ")
                .skip(1)
                .map(|it| (number, it.trim())),
        );
    }
    let found: Vec<_> = errors_of(language, script)
        .into_iter()
        .map(|error| (error.location.unwrap().line, error.message))
        .collect();
    let mut pairs = found.iter().zip(&wanted);
    let agrees = pairs.all(|(found, wanted)| found.0 == wanted.0 && found.1.contains(wanted.1));
    assert!(agrees && found.len() == wanted.len(), "{found:#?}");
}

const SIMPLEX_DEFINITIONS: &str = r#"
fun f(a: Int): Int { a + }      // error: expected an expression
fun g(a Int): Int { a }         // error: the type of `a`
data P { x: Float y }           // error: the type of `y`
let wide = 3 *
let tall = 4
fun h(p: P): Int { g(1) + f(2) + #P(1, 2).x }
let text: String = 1            // error: String
produce("a") { f(1 }            // error: expected `,` or `)`
"#;

const SIMPLEX_BODIES: &str = r#"
fun area(r: Float): Float {
  let square = r * * r          // error: expected an expression
  let half = square / 2
  if (half > ) {                // error: expected an expression
    missing(half)               // error: nothing is named `missing`
  }
  r + "text"                    // error: plus
}
"#;

const BLOX_STATEMENTS: &str = r#"
int x = "a";                    // error: expected `int`
float y = z + 1;                // error: no variable `z`
prnt(x);                        // error: no function `prnt`
int w = 3 +;                    // error: expected a value
int v = w + x                   // error: expected `;`
int twice(int n, m) {           // error: expected a type
    bool b = "no";              // error: expected `bool`
    return n + m;
}
print(twice(v, y));
for (int i = 0, i < 3, i++) {   // error: expected
    print(i + nothing);         // error: no variable `nothing`
    break;
}
"#;

#[test]
fn simplex_goes_on_at_the_next_definition() {
    assert_errors("simplex", SIMPLEX_DEFINITIONS);
}

#[test]
fn simplex_goes_on_within_a_body() {
    assert_errors("simplex", SIMPLEX_BODIES);
}

#[test]
fn blox_goes_on_at_the_next_statement() {
    assert_errors("blox", BLOX_STATEMENTS);
}

#[test]
fn the_indentation_shows_which_brace_has_no_partner() {
    let unclosed = "
void f(int a) {
    if (a) {                    // error: never closed
        print(1);
    print(b);                   // error: no variable `b`
}
f(true, 2);                     // error: takes 1 argument
";
    assert_errors("blox", unclosed);
    let stray = "
fun f(a: Int): Int {
  let b = a
  }                             // error: no `{` to close
  b
}
let c = f(d)                    // error: nothing is named `d`
";
    assert_errors("simplex", stray);
}

#[test]
fn a_lost_quote_does_not_turn_the_later_strings_into_code() {
    let script = r#"
let a = "one                    // error: never closed
let b = "two"
let c: Int = b                  // error: String
"#;
    assert_errors("simplex", script);
}

#[test]
fn the_uses_of_one_unknown_name_are_one_mistake() {
    for (language, script) in [
        ("simplex", "let a = w\nlet b = w + w"),
        ("blox", "int a = w;\nint b = w + w;"),
    ] {
        let [error] = &errors_of(language, script)[..] else {
            panic!("{language} should have one error");
        };
        let lines: Vec<_> = error.related.iter().map(|it| it.0.line).collect();
        assert_eq!(lines, [2, 2], "{language}");
    }
}

#[test]
fn a_keyword_that_is_used_as_a_name_is_reported_once() {
    assert_errors(
        "simplex",
        "let data = 1 // error: reserved\nlet b = data + 1",
    );
    assert_errors("blox", "int Red = 1; // error: reserved\nprint(Red + 1);");
}

#[test]
fn a_list_of_numbers_is_not_taken_for_a_decimal_comma() {
    let suspects_comma = |script| {
        let errors = errors_of("blox", script);
        errors[0].help.iter().any(|it| it.contains("decimal comma"))
    };
    assert!(suspects_comma("float f = (10,25);"));
    assert!(!suspects_comma("Frame<1.5,2,1> a;"));
    assert!(!suspects_comma("Frame a(10,20,30);"));
}

#[test]
fn an_imported_script_gets_the_advice_of_its_own_language() {
    let folder = Folder::with("a.s3d", "import \"b.blox\" as b\nlet a = true ? 1 : 2");
    folder.write("b.blox", "int a = true ? 1 : 2;");
    let advice = [
        "`if (condition) a else b`",
        "`if (condition) x = a; else x = b;`",
    ];
    folder.polyvm("check a.s3d").fails(1, &advice);
}

#[test]
fn a_pasted_colour_code_gets_only_its_own_advice() {
    let errors = errors_of("simplex", "\u{1b}[32mlet a = 1");
    assert!(
        matches!(&errors[0].help[..], [help] if help.contains("colour code")),
        "{errors:?}"
    );
}

#[test]
fn a_library_that_fails_hides_no_other_error_and_adds_none() {
    let script = "import \"gone.s3d\" as gone\nimport \"bad.s3d\" as bad\n\
                  let a = gone::f(bad::g(1))\nlet b: Int = true";
    let folder = Folder::with("a.s3d", script);
    folder.write("bad.s3d", "fun g(n Int): Int { n }");
    let ran = folder.polyvm("check a.s3d");
    let ran = ran.fails(1, &["a.s3d:1:", "bad.s3d:1:", "a.s3d:4:"]);
    assert!(!ran.stderr.contains("a.s3d:3:"), "{ran:?}");
}

#[test]
fn every_error_in_a_half_typed_script_has_a_place() {
    for (language, script) in [
        ("simplex", SIMPLEX_DEFINITIONS),
        ("simplex", SIMPLEX_BODIES),
        ("blox", BLOX_STATEMENTS),
    ] {
        for end in 0..script.len() {
            let errors = errors_of(language, &script[..end]);
            let is_placed = errors.iter().all(|error| error.location.is_some());
            assert!(is_placed, "{}", &script[..end]);
        }
    }
}
