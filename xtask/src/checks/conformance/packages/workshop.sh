#!/bin/sh
# What a maker installs next: each does its everyday job.

# Usage: soon COMMAND...
soon() {
    for _ in $(seq 100); do "$@" >/dev/null 2>&1 && return; usleep 50000; done
    "$@"
}

# A repository on the card, copied through git's own protocol.
git config --global user.name maker
git config --global user.email maker@localhost
git init -q -b main ~/project
cat >~/project/Makefile <<'END'
all: a b
	cat $^ >$@
a b: source
	sed s/^/$@/ $< >$@
END
echo 1 >~/project/source
(cd ~/project && git add . && git commit -qm First && git gc -q && git fsck --no-progress)
git clone -q file:///card/home/project
cd project || exit

make -sj2
gives b1 cat all
gives "up to date" make
vim.tiny -es -u NONE +s/1/2/ +wq source
gives +2 git diff
make -sj2
gives b2 cat all

rsync -a . ../mirror
gives First git -C ../mirror log
gives 6 jq add <<'END'
[1, 2, 3]
END
gives 42 perl - <<'END'
use POSIX;
open(my $child, "-|") || do { print 6 * floor(7.5); exit };
print <$child>;
END

tmux new-session -d sh
tmux send-keys 'expr 6 \* 7' Enter
soon sh -c 'tmux capture-pane -p | grep -x 42'
tmux kill-server

redis-server --dir ~ --daemonize yes --logfile /tmp/redis.log
soon redis-cli set answer 42
gives started redis-cli bgsave
soon test -e ~/dump.rdb
redis-cli shutdown nosave
redis-server --dir ~ --daemonize yes --logfile /tmp/redis.log
soon sh -c 'redis-cli get answer | grep -x 42'

# No process can become another user.
sed -i 's/^user .*/user root;/' /etc/nginx/nginx.conf
echo "server { listen 127.0.0.1:80; root $PWD; }" >/etc/nginx/conf.d/project.conf
nginx
gives b2 wget -qO- http://localhost/all
nginx -s quit
soon test ! -e /run/nginx.pid
