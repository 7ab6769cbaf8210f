//! Converts between URIs and paths.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

/// The bytes of a path that a URI must escape.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b':')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// Whether `uri` names a file, unlike `untitled:Untitled-1` or an old version that `git:` gives.
pub(super) fn is_file(uri: &Uri) -> bool {
    let scheme = uri.0.split_once(':');
    scheme.is_some_and(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))
}

/// The path that `uri` holds, whatever its scheme.
pub(super) fn to_path(uri: &Uri) -> PathBuf {
    let bytes = path_bytes(&uri.0, cfg!(windows));
    #[cfg(unix)]
    let name: std::ffi::OsString = std::os::unix::ffi::OsStringExt::from_vec(bytes);
    #[cfg(not(unix))]
    let name = String::from_utf8_lossy(&bytes).into_owned();
    name.into()
}

/// The URI of the file at `path`, which must be absolute.
pub(super) fn from_path(path: &Path) -> Uri {
    Uri(uri_text(path.as_os_str().as_encoded_bytes(), cfg!(windows)))
}

fn path_bytes(uri: &str, is_windows: bool) -> Vec<u8> {
    let (scheme, mut path) = uri.split_once(':').unwrap_or(("", uri));
    // Some editors leave a `?` in a file's name unescaped, and a file has no query.
    if !scheme.eq_ignore_ascii_case("file") {
        path = path.split(['?', '#']).next().unwrap_or(path);
    }
    // Any other host stays in the path, as Windows names a shared folder.
    for local_host in ["//localhost/", "///"] {
        if path.starts_with(local_host) {
            path = &path[local_host.len() - 1..];
        }
    }

    let bytes: Vec<_> = percent_decode_str(path).collect();
    match bytes[..] {
        [b'/', drive, b':', ..] if is_windows && drive.is_ascii_alphabetic() => bytes[1..].to_vec(),
        _ => bytes,
    }
}

fn uri_text(path: &[u8], is_windows: bool) -> String {
    let mut path = path.to_vec();
    if is_windows {
        for byte in path.iter_mut().filter(|byte| **byte == b'\\') {
            *byte = b'/';
        }
        // Windows puts a prefix on a canonical path.
        if let Some(shared) = path.strip_prefix(b"//?/UNC/") {
            path = [b"//", shared].concat();
        } else if let Some(local) = path.strip_prefix(b"//?/") {
            path = local.to_vec();
        }
    }
    let start = match path[..] {
        [b'/', b'/', ..] => "file:",
        [b'/', ..] => "file://",
        _ => "file:///",
    };
    format!("{start}{}", percent_encode(&path, ESCAPED))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uris_become_paths() {
        let cases = [
            ("file:///a%20b/%C3%A9%25.es", false, "/a b/é%.es"),
            ("file://localhost/a b/c#?.es", false, "/a b/c#?.es"),
            ("FILE:/a.es", false, "/a.es"),
            ("git:/a.es?%7Bref%7D", false, "/a.es"),
            ("file:///c%3A/My%20Parts/a.es", true, "c:/My Parts/a.es"),
            ("file:///C:/a.es", true, "C:/a.es"),
            ("file://server/share/a.es", true, "//server/share/a.es"),
        ];
        for (uri, is_windows, path) in cases {
            assert_eq!(path_bytes(uri, is_windows), path.as_bytes(), "{uri}");
        }
    }

    #[test]
    fn paths_become_uris() {
        let cases = [
            ("/a b/é%#.es", false, "file:///a%20b/%C3%A9%25%23.es"),
            (r"/a\b.es", false, "file:///a%5Cb.es"),
            (r"C:\My Parts\a.es", true, "file:///C:/My%20Parts/a.es"),
            (r"\\?\C:\a.es", true, "file:///C:/a.es"),
            (
                r"\\?\UNC\server\share\a.es",
                true,
                "file://server/share/a.es",
            ),
        ];
        for (path, is_windows, uri) in cases {
            assert_eq!(uri_text(path.as_bytes(), is_windows), uri);
        }
    }
}
