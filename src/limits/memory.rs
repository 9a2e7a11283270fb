//! How much memory the process holds, and how much more it could have.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

pub(super) fn resident() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Most of what the machine, the cgroup and the address-space limit leave free.
///
/// The margin covers what is allocated between two looks at the meter.
pub(super) fn spare() -> u64 {
    let Ok(mut system) = System::new() else { return u64::MAX };
    system.refresh_memory();
    let machine = Some(system.available_memory()).filter(|&free| free > 0);
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        let only = ProcessesToUpdate::Some(&[pid]);
        system.refresh_processes_specifics(only, false, ProcessRefreshKind::nothing());
        system.process(pid)?.cgroup_limits()
    });
    // A cgroup's page cache gives way under pressure, so only its resident set is taken.
    let groups = [own, system.cgroup_limits()].into_iter().flatten();
    let free = groups.map(|group| group.total_memory.saturating_sub(group.rss)).chain(machine);
    // Growing tables reserve about twice the addresses that they touch.
    let addresses = spare_addresses().map(|free| free / 5 * 2);
    free.map(|free| free / 5 * 4).chain(addresses).min().unwrap_or(u64::MAX)
}

/// What `ulimit -v` leaves, where the system says.
fn spare_addresses() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let row = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?;
    let limit: u64 = row.split_whitespace().next()?.parse().ok()?;
    Some(limit.saturating_sub(memory_stats::memory_stats()?.virtual_mem as u64))
}
