//! How much memory this process may still take.

use std::path::Path;

/// Whether `bytes` more fit under the address-space limit, the machine's memory and any control group's limit.
pub(crate) fn has_room(bytes: f64) -> bool {
    // Reserved pages that are never touched cost nothing.
    let mut probe = Vec::<u8>::new();
    let is_granted = std::hint::black_box(&mut probe).try_reserve_exact(bytes as usize).is_ok();
    is_granted && control_group_limit().is_none_or(|limit| bytes <= limit)
}

/// Containers and Slurm limit memory by killing the process, so an allocation succeeds whatever the limit.
fn control_group_limit() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let limit = |line: &str| {
        let (root, file, group) = match line.split_once(":memory:/") {
            Some((_, group)) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            None => ("/sys/fs/cgroup", "memory.max", line.strip_prefix("0::/")?),
        };
        let read = |group: &Path| {
            std::fs::read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group).ancestors().filter_map(read).reduce(f64::min)
    };
    groups.lines().filter_map(limit).reduce(f64::min)
}
