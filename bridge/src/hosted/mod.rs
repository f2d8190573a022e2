//! Controllers whose code the tank loads and calls: plugins and FMUs.
//!
//! Such code may exit, crash or hang, so on Unix it runs in a child process. For a single run the child holds
//! only the controller, and answers each sample. That is too slow for a campaign, which [`supervise`]s whole
//! batches of cases in a child.

mod activity;
#[cfg(unix)]
mod child_process;
mod link;
#[cfg(unix)]
mod remote;

#[cfg(unix)]
pub use child_process::supervise;
pub use link::Hosted;

use crate::{Description, Link, Settings};
use link::HostedLink;

/// A link to the controllers that `start` makes, one for each run. Each gets a process of its own, held to the
/// timeouts of `supervision`, unless that is `None` or this process is itself such a child.
pub fn link<C: Hosted>(
    description: &Description,
    supervision: Option<&Settings>,
    start: impl Fn() -> Result<C, String> + Send + Sync + 'static,
) -> Result<Box<dyn Link>, String> {
    let commands = description.commands.len();
    if !activity::is_supervised() {
        #[cfg(unix)]
        if let Some(settings) = supervision.cloned() {
            let sensors = description.sensors.len();
            let remote = move || {
                remote::Remote::start(&settings, sensors, commands, || HostedLink::new(commands, &start))
            };
            return Ok(Box::new(HostedLink::new(commands, remote)?));
        }
        crate::os::divert_output()?;
        activity::refuse_exit();
    }
    Ok(Box::new(HostedLink::new(commands, start)?))
}

/// Elsewhere there is no `fork`, so the work is done in this process.
#[cfg(not(unix))]
pub fn supervise(_: &Settings, work: impl FnOnce(&dyn Fn(&str))) -> std::io::Result<crate::Supervised> {
    let messages = std::cell::RefCell::new(Vec::new());
    work(&|message| messages.borrow_mut().push(message.to_owned()));
    Ok(crate::Supervised { messages: messages.take(), stop: None, last_link: 0 })
}
