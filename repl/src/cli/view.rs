//! `polyvm view`: serves a live preview of a file until the process is interrupted.

use polyvm_session::Error;
use polyvm_session::error::usage_error;

use super::args::ViewArgs;
use crate::preview::{ANY_PORT, FilePreview};

pub(super) fn view(args: &ViewArgs) -> Result<(), Error> {
    if !args.file.is_file() {
        let cause = if args.file.exists() {
            "it is not a regular file"
        } else {
            "there is no such file"
        };
        return Err(usage_error(format!(
            "cannot view `{}`: {cause}",
            args.file.display()
        )));
    }

    let config = args.script.config_for(&args.file, &args.machine)?;
    let port = args.port.unwrap_or(ANY_PORT);
    let preview = FilePreview::start(&args.file, config, args.script.timeline(), port)?;
    preview.announce(!args.no_open)?;
    preview.run_forever()
}
