#!/usr/bin/env bash
# apart.sh FOLDER COMMAND...
# Runs a command in namespaces and cgroups of its own, where a kubelet can change nothing outside. When the command
# ends, so does all that it started, and its cgroups and FOLDER are removed. It needs root.
set -euo pipefail

is_version_2() { [ "$(stat -f -c %T /sys/fs/cgroup)" = cgroup2fs ]; }
# Version 1's hierarchies, such as `cpu,cpuacct`.
hierarchies() { cut -d: -f2 /proc/self/cgroup | grep .; }

# Runs a command in new cgroups under the caller's.
make_cgroups() {
  folder=$1 groups=()
  shift
  trap clean_up EXIT
  if is_version_2; then
    parent=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)
    # A cgroup with processes in it cannot hand controllers down. Then systemd lends one, and removes it again.
    if ! grep -qw memory "$parent/cgroup.subtree_control"; then
      systemd-run --quiet --scope --property Delegate=yes unshare --cgroup --mount "$0" --mounts "$@"
      return
    fi
    make_cgroup "$parent"
  else
    for name in $(hierarchies); do
      parent=/sys/fs/cgroup/${name#name=}$(sed -n "s/^[0-9]*:$name://p" /proc/self/cgroup)
      make_cgroup "$parent"
      # A new cpuset has no CPUs, and admits no process until it is given some.
      if [ "$name" = cpuset ]; then for file in cpuset.cpus cpuset.mems; do cat "$parent/$file" >"${groups[-1]}/$file"; done; fi
    done
  fi
  (
    for group in "${groups[@]}"; do echo $BASHPID >"$group/cgroup.procs"; done
    exec unshare --cgroup --mount "$0" --mounts "$@"
  )
}

make_cgroup() {
  mkdir "${1%/}/kneescaler-node-$$"
  groups+=("${1%/}/kneescaler-node-$$")
}

clean_up() {
  # The kernel takes a moment to let go of killed processes.
  for group in "${groups[@]}"; do
    for _ in $(seq 100); do find "$group" -depth -type d -delete 2>/dev/null && break || sleep 0.2; done
  done
  [ -n "${KNEESCALER_TEST_KEEP:-}" ] || rm -rf "$folder"
}

# Shows the new cgroups as the root, and hides the machine's own state.
make_mounts() {
  if is_version_2; then
    umount --lazy /sys/fs/cgroup
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    mkdir /sys/fs/cgroup/init
    echo $$ >/sys/fs/cgroup/init/cgroup.procs
    sed -E 's/(\w+)/+\1/g' /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
  else
    umount --lazy /sys/fs/cgroup
    mount -t tmpfs tmpfs /sys/fs/cgroup
    for name in $(hierarchies); do
      mkdir "/sys/fs/cgroup/${name#name=}"
      mount -t cgroup -o "$name" cgroup "/sys/fs/cgroup/${name#name=}"
    done
  fi
  for state in /run /var/lib /var/log; do mount -t tmpfs tmpfs $state; done
  exec unshare --net --uts --ipc --pid --fork --kill-child --mount-proc "$0" --inside "$@"
}

run_inside() {
  mount --make-rshared /
  # A kubelet sets these for the whole machine, so it is given copies.
  for key in vm/{overcommit_memory,panic_on_oom} kernel/{panic,panic_on_oops,keys/root_maxkeys,keys/root_maxbytes}; do
    copy=$(mktemp -p /run)
    cat "/proc/sys/$key" >"$copy"
    mount --bind "$copy" "/proc/sys/$key"
  done
  # It is also shown eight CPUs. Fleets request more than they use, and none should be left Pending on a small machine.
  for devices in /sys/devices/system/{node,cpu}; do [ ! -d "$devices" ] || mount -t tmpfs tmpfs "$devices"; done
  mkdir /sys/devices/system/cpu/cpu{0..7}
  for list in online possible present; do echo 0-7 >/sys/devices/system/cpu/$list; done
  hostname node
  # The default route ends at a bridge with no ports.
  ip link set lo up
  ip link add nowhere up type bridge
  ip address add 198.18.0.1/32 dev nowhere
  ip route add default dev nowhere
  # Not `exec`: the first process must stay, to reap the orphans that containerd leaves.
  "$@" || exit
}

case $1 in
  --mounts) make_mounts "${@:2}" ;;
  --inside) run_inside "${@:2}" ;;
  *) make_cgroups "$@" ;;
esac
