//! `polyvm view`.

use std::path::PathBuf;

use super::args::{MachineArgs, ScriptArgs};
use super::idle;
use crate::Error;
use crate::preview::file::FilePreview;

#[derive(clap::Args)]
pub(super) struct ViewArgs {
    /// The script
    file: PathBuf,
    /// Serve the page on this port of 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Print the page's address without opening a browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    script: ScriptArgs,
    #[command(flatten)]
    machine: MachineArgs,
}

pub(super) fn view(args: &ViewArgs) -> Result<(), Error> {
    if !args.file.is_file() {
        let cause = if args.file.exists() {
            "it is not a regular file"
        } else {
            "there is no such file"
        };
        return Err(Error::usage(format!(
            "cannot view `{}`: {cause}",
            args.file.display()
        )));
    }
    let session = args.script.session(&args.file, &args.machine)?;
    idle(|| {
        let file = FilePreview::start(&args.file, session, args.port.unwrap_or(0))?;
        file.preview.announce(!args.no_open)?;
        file.follow()
    })
}
