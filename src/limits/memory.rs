//! How much memory the process holds, and how much more it could have.

use sysinfo::System;

pub(super) fn resident() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Most of what the machine, the cgroup and the address-space limit leave free.
///
/// The margin covers what is allocated between two looks at the meter.
pub(super) fn spare() -> u64 {
    let machine = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.available_memory()
    });
    let free = machine.filter(|&free| free > 0).into_iter().chain(super::cgroup::spare());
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
