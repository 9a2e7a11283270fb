//! What Linux's control groups leave of memory.

use std::path::Path;

/// The names in one version of the interface.
struct Files {
    /// Under the mount point.
    folder: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The rows of `memory.stat` that count page cache, which gives way under pressure.
    cache: [&'static str; 2],
}

const VERSION_1: Files = Files {
    folder: "memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file", "total_inactive_file"],
};
const VERSION_2: Files = Files {
    folder: "",
    limit: "memory.max",
    usage: "memory.current",
    cache: ["active_file", "inactive_file"],
};

/// The bytes that this process could still take, if any group limits it.
pub(super) fn spare() -> Option<u64> {
    spare_in(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least that a group or any of its ancestors has left, each against its own use. In a
/// container some of them are not to be seen, and the mount point itself is the container's group.
fn spare_in(memberships: &str, mount: &Path) -> Option<u64> {
    let groups = memberships.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let has_memory = controllers.split(',').any(|controller| controller == "memory");
        let files =
            if has_memory { &VERSION_1 } else { controllers.is_empty().then_some(&VERSION_2)? };
        let ancestors = Path::new(path.trim_start_matches('/')).ancestors();
        ancestors.filter_map(|group| left_in(&mount.join(files.folder).join(group), files)).min()
    });
    groups.min()
}

fn left_in(group: &Path, files: &Files) -> Option<u64> {
    let read = |name| std::fs::read_to_string(group.join(name)).unwrap_or_default();
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let (limit, usage) = (number(&read(files.limit))?, number(&read(files.usage)).unwrap_or(0));
    let statistics = read("memory.stat");
    let rows = statistics.lines().filter_map(|row| row.split_once(' '));
    let cache = rows.filter(|row| files.cache.contains(&row.0)).filter_map(|row| number(row.1));
    Some(limit.saturating_sub(cache.fold(usage, u64::saturating_sub)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spare_among(memberships: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = mount.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        spare_in(memberships, mount.path())
    }

    #[test]
    fn an_ancestor_that_its_other_children_have_filled_leaves_the_least() {
        let files = [
            ("a/memory.max", "1000\n"),
            ("a/memory.current", "950\n"),
            ("a/memory.stat", "anon 900\nactive_file 20\ninactive_file 30\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/c/memory.max", "500\n"),
            ("a/b/c/memory.current", "10\n"),
        ];
        assert_eq!(spare_among("0::/a/b/c\n", &files), Some(100));
        assert_eq!(spare_among("0::/a/b/c\n", &files[3..]), Some(490));
        assert_eq!(spare_among("0::/a/b\n", &files[3..]), None);
    }

    #[test]
    fn the_first_version_is_read_too_and_a_container_sees_only_its_own_group() {
        let files = [
            ("memory/memory.limit_in_bytes", "800\n"),
            ("memory/memory.usage_in_bytes", "300\n"),
            ("memory/memory.stat", "inactive_file 7\ntotal_inactive_file 100\n"),
        ];
        assert_eq!(spare_among("5:cpu:/x\n4:blkio,memory:/docker/1f\n0::/\n", &files), Some(600));
    }
}
