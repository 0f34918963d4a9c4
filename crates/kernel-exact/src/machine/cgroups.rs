//! The limits of the control groups that the process is in, as Slurm, systemd and containers set them.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use super::table::figure;

/// The names of a version's files.
struct Version {
    file_system: &'static str,
    /// That of the hierarchy. Version 2 has a single one, without a name.
    controller: &'static str,
    limits: &'static [&'static str],
    /// The lines of `memory.stat` with memory that cannot be reclaimed. The page cache can be, except
    /// for its shared memory, such as the files in /dev/shm.
    usage: &'static [&'static str],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        limits: &["memory.limit_in_bytes"],
        usage: &["total_rss ", "total_shmem "],
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        limits: &["memory.max", "memory.high"],
        usage: &["anon ", "shmem ", "slab_unreclaimable ", "pagetables "],
    },
];

/// The bytes that the tightest of the process's group and its ancestors leaves, if any has a limit.
pub(super) fn room(root: &Path) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let of_version = |version: &Version| {
        let group = version.own_group(&groups)?;
        let folders =
            mounts.lines().filter_map(|mount| version.folders(root, mount, group)).flatten();
        folders.filter_map(|folder| version.room_in(&folder)).min()
    };
    VERSIONS.iter().filter_map(of_version).min()
}

impl Version {
    /// From lines such as `4:cpu,memory:/slurm/job_7`.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|it| it == self.controller).then_some(Path::new(path))
        })
    }

    /// Those of the group and its ancestors, if this line of `mountinfo` mounts their hierarchy.
    fn folders(&self, root: &Path, mount: &str, group: &Path) -> Option<Vec<PathBuf>> {
        let (place, kind) = mount.split_once(" - ")?;
        let [_, _, _, top, point, ..] = place.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let [file_system, _, options] = kind.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let has_controller =
            self.controller.is_empty() || options.split(',').any(|it| it == self.controller);
        if file_system != self.file_system || !has_controller {
            return None;
        }
        // A container sees only a part of the hierarchy, whose top is then its own group.
        let below = group.strip_prefix(top).unwrap_or(Path::new(""));
        let point = root.join(point.replace("\\040", " ").trim_start_matches('/'));
        Some(below.ancestors().map(|ancestor| point.join(ancestor)).collect())
    }

    fn room_in(&self, folder: &Path) -> Option<u64> {
        let limit = self.limits.iter().filter_map(|name| figure(&folder.join(name), "")).min()?;
        let used = self.usage.iter().filter_map(|line| figure(&folder.join("memory.stat"), line));
        Some(used.fold(limit, u64::saturating_sub))
    }
}

#[cfg(test)]
mod tests {
    use super::super::table::mock;
    use super::*;

    const UNIFIED: &str = "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n";

    #[test]
    fn an_ancestor_can_be_tighter_than_the_own_group() {
        let with_job_limit = |limit| {
            let root = mock(&[
                ("proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
                ("proc/self/mountinfo", UNIFIED),
                ("sys/fs/cgroup/slurm/memory.max", "max\n"),
                ("sys/fs/cgroup/slurm/job_7/memory.max", limit),
                (
                    "sys/fs/cgroup/slurm/job_7/memory.stat",
                    "anon_thp 7\nanon 200\nfile 600\nshmem 100\nshmem_thp 9\n",
                ),
                ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
                ("sys/fs/cgroup/slurm/job_7/step_0/memory.high", "5000\n"),
                ("sys/fs/cgroup/slurm/job_8/memory.max", "10\n"),
            ]);
            room(root.path())
        };
        assert_eq!(with_job_limit("1000\n"), Some(700));
        assert_eq!(with_job_limit("max\n"), Some(5000));
        assert_eq!(with_job_limit("200\n"), Some(0));
    }

    #[test]
    fn version_1_is_found_beside_an_empty_version_2_and_within_a_container() {
        let with_top = |top: &str, folder: &str| {
            let mounts = format!(
                "{UNIFIED}31 25 0:27 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                 32 25 0:28 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
            );
            let root = mock(&[
                ("proc/self/cgroup", "5:cpu:/other\n4:memory:/docker/a1\n0::/\n"),
                ("proc/self/mountinfo", &mounts),
                (&format!("sys/fs/cgroup/memory/{folder}memory.limit_in_bytes"), "1000\n"),
                (
                    &format!("sys/fs/cgroup/memory/{folder}memory.stat"),
                    "rss 1\ntotal_rss 60\ntotal_shmem 40\n",
                ),
            ]);
            room(root.path())
        };
        assert_eq!(with_top("/", "docker/a1/"), Some(900));
        assert_eq!(with_top("/docker/a1", ""), Some(900));
    }

    #[test]
    fn a_system_without_groups_has_no_limit() {
        assert_eq!(room(mock(&[]).path()), None);
        assert_eq!(
            room(mock(&[("proc/self/cgroup", "0::/\n"), ("proc/self/mountinfo", UNIFIED)]).path()),
            None
        );
    }
}
