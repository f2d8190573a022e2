//! A controller that the tank starts.

use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::Error;
use crate::os::ProcessGroup;

/// How long a program has to exit after `end`, and then after being asked to.
const GRACE_AFTER_END: Duration = Duration::from_secs(2);
const GRACE_AFTER_SIGNAL: Duration = Duration::from_millis(300);

/// A controller's process. On Unix, neither it nor what it starts outlives this value or the tank.
pub struct Program {
    name: String,
    group: ProcessGroup,
    exit_was_reported: bool,
}

impl Program {
    /// Starts a program, given with its arguments, adding `environment` to the tank's own. It has
    /// no standard input, and its standard output goes to the tank's standard error.
    pub fn start(command_line: &[impl AsRef<OsStr>], environment: &[(&str, String)]) -> Result<Self, Error> {
        let (program, arguments) = command_line.split_first().ok_or(Error::NoProgram)?;
        let path = Path::new(program);
        let name = path.display().to_string();
        let mut command = Command::new(program);
        command.args(arguments).envs(environment.iter().cloned());
        command.stdin(Stdio::null()).stdout(io::stderr());
        match ProcessGroup::start(&mut command) {
            Ok(group) => Ok(Self { name, group, exit_was_reported: false }),
            Err(cause) => Err(Error::Start { program: name, hint: start_hint(path, &cause), cause }),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// How the program ended, if it has. A launcher that succeeded and left its controller
    /// running has not.
    fn exit(&mut self) -> Option<ExitStatus> {
        let status = self.group.leader.try_wait().ok()??;
        (!status.success() || !self.group.has_members()).then_some(status)
    }

    /// How the program ended, as a message for the user.
    pub(crate) fn report_exit(&mut self) -> Option<String> {
        let status = self.exit()?;
        self.exit_was_reported = true;
        Some(match status.code() {
            Some(code) => format!("`{}` exited with status {code}", self.name),
            None => format!("`{}` was ended by {status}", self.name),
        })
    }

    /// That message, if the program failed and it has not been reported yet.
    pub(crate) fn unreported_failure(&mut self) -> Option<String> {
        if self.exit_was_reported || self.exit()?.success() { None } else { self.report_exit() }
    }

    /// Gives the program time to act on `end`.
    pub(crate) fn await_exit(&mut self) {
        self.await_exit_for(GRACE_AFTER_END);
    }

    fn await_exit_for(&mut self, grace: Duration) {
        let began = Instant::now();
        while self.exit().is_none() && began.elapsed() < grace {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.group.ask_to_exit();
        self.await_exit_for(GRACE_AFTER_SIGNAL);
    }
}

fn start_hint(path: &Path, cause: &io::Error) -> String {
    let bare_name = path.components().count() == 1;
    let hint = match cause.kind() {
        io::ErrorKind::NotFound if path.is_file() && bare_name => {
            return format!("; for the file in this directory, write ./{}", path.display());
        }
        io::ErrorKind::NotFound if path.is_file() => "; the interpreter on its first line is missing",
        io::ErrorKind::NotFound if path.to_string_lossy().contains(' ') => {
            "; give the program and each argument as separate words"
        }
        io::ErrorKind::NotFound if bare_name => "; it is not on PATH",
        io::ErrorKind::PermissionDenied if path.is_dir() => "; it is a directory",
        io::ErrorKind::PermissionDenied => "; make it executable, or name its interpreter before it",
        _ => "",
    };
    hint.to_owned()
}
