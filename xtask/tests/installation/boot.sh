# The first process of the throwaway machine. It runs in its own namespaces, in a folder that has
# the empty folder "layers", and is given the package.
mark=${PWD##*/}
mount -t tmpfs layers layers
cd layers
mkdir upper work root
mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work root root
cd root

cp "$1" trgw.deb
mount -t proc proc proc
mount --bind -o ro proc/sys proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
mount -t tmpfs -o mode=755 run run
mount -t tmpfs -o mode=755 dev dev
cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty dev
mkdir dev/pts dev/shm
mount -t devpts -o newinstance devpts dev/pts
ln -s pts/ptmx dev/ptmx

mkdir host
pivot_root . host
umount --lazy /host
cd /
rm -rf etc/systemd/system/* lib/systemd/system/*.wants lib/systemd/system-generators etc/fstab
rm -rf usr/sbin/policy-rc.d etc/dpkg/dpkg.cfg.d/* var/log/journal var/lib/dpkg/lock* var/lib/dpkg/updates/*
touch "/$mark"
exec env -i container=trgw-test \
    setpriv --bounding-set=-audit_control,-audit_read,-sys_module,-sys_rawio,-sys_time,-syslog \
    /lib/systemd/systemd --unit=multi-user.target
