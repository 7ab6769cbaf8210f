//! What belongs to the process as a whole: its allocator, its signals, standard error, its exit
//! status and its user's folders. The commands, the REPL and the preview all use this.

mod allocator;
mod exit;
mod history;
mod progress_bar;
mod signals;
mod stderr;
mod supervise;

use std::any::Any;
use std::{env, io, panic};

use polyvm_session::driver::{Driver, DriverConfig};
use polyvm_session::error::new_error;
use polyvm_session::{Error, ErrorKind};
use polyvm_vm::Fault;

pub use self::allocator::Allocator;
pub(crate) use self::allocator::prepare_process;
pub(crate) use self::exit::report_error;
pub(crate) use self::history::history_path;
pub(crate) use self::signals::{InterruptibleStdin, die_if_signalled, idle, stop_on_termination};
pub(crate) use self::stderr::{is_colored, say, say_each_once};
pub(crate) use self::supervise::supervise;

/// Installs the handlers for panics and for Ctrl-C.
pub(crate) fn install_handlers() {
    // A panic in a native or in the geometry kernel becomes an error at the script's line, so the
    // default hook would show it a second time.
    if env::var_os("POLYVM_SHOW_PANICS").is_none() {
        panic::set_hook(Box::new(|_| {}));
    }
    signals::stop_on_ctrl_c();
    signals::survive_file_size_limit();
}

/// The error for a panic that nothing else has caught.
pub(crate) fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let fault = Fault::from_panic(panic);
    new_error(
        ErrorKind::Script,
        format!("{fault}; this is a fault in polyvm, and POLYVM_SHOW_PANICS=1 shows where"),
    )
}

/// A driver that signals can stop, and whose messages are coloured if standard error allows.
pub(crate) fn foreground_driver(config: DriverConfig) -> Driver {
    let mut driver = Driver::new(config);
    driver.set_control(signals::CONTROL.clone());
    driver.set_colored(is_colored(&io::stderr()));
    driver
}
