import { test } from 'vitest';
import { twins } from '../support/client.js';
import { describeWith } from '../support/suites.js';

const FILES = `mkdir -p src/deep docs; seq 40 > src/a.txt; seq 100 160 > src/deep/b.txt; echo hi > README; echo d > docs/x`;
const BEGUN = `git init -q -b main; ${FILES}; git add .; git commit -qm first`;

const same = (title, lines) => test(title, async () => (await twins()).script(lines));

describeWith('git')('gitpail does as git does', () => {
  same(
    'in a first commit of every kind of file',
    String.raw`
    git status
    git init -b main
    git init
    git status; git status -sb
    git log
    git commit -m empty
    ${FILES}; : > empty; printf '\0\1' > binary; echo x > run; chmod +x run; ln -s src/a.txt link; ln -s nowhere dangling
    echo > 'with space'; echo > $'caf\xc3\xa9'; echo > $'latin\xe9'; echo > $'new\nline'; echo > 'q"uote'; echo > src.c; echo > src-0
    git status; git status --porcelain -uall
    git add # words
    git add nothing
    git add -n src
    git add -v README 'src/*.txt'
    git status -s; git status -z; git status -uno
    git add -A
    git diff --cached; git diff --cached --stat
    git commit -m $' \n  Subject  \nmore\n\n\n\tbody\n\n' -m '# kept'
    git ls-files -s; git ls-files -z; git -c core.quotepath=false ls-files
    git log; git log --stat; git cat-file -p HEAD; git cat-file -p HEAD^{tree}
    git commit -m again
    git commit --allow-empty -m ' '`,
  );

  same(
    'when changes are unstaged',
    `
    git init -q -b main; ${FILES}; git add .; git reset src; git status -s; git reset; git add .; git commit -qm first
    echo more | tee -a README src/a.txt > new; echo 1 > intended; git add README src new; git add -N intended
    git commit -m x nothing
    git -C src reset .; git status -s; git reset -q HEAD -- new; git status -s
    git rm -qrf src; echo 1 > src; git add src; git reset -q; git ls-files
    git reset nothing`,
  );

  same(
    'with relative dates and colours in a format',
    `
    git init -q -b main
    for hours in -5 1 20 40 400 2000 8700 8800 12000 43500 50000; do git commit -q --allow-empty -m x --date "@$(($(date +%s) - hours * 3600)) +0000"; done
    git log '--format=%Cred%ar%Creset %C(bold blue)%aN %cE 100%%f %z'; rm -rf .git; git init -q -b main`,
  );

  same(
    'with SHA-256',
    `git init -q -b main --object-format=sha256; ${FILES}; git add .; git commit -m first
    echo more >> README; git diff; git commit -am second; git tag -m note v1; git log --oneline; git hash-object README`,
  );

  same(
    'with changes, renames and removals',
    `
    ${BEGUN}
    sed -i 's/^7$/seven/; /^30$/d' src/a.txt; printf 'no newline' >> README; chmod +x docs/x; rm src/deep/b.txt; echo n > new
    git status; git status --porcelain; git diff; git diff -U1 src; git diff --stat --summary; git diff --numstat
    git diff --quiet
    git diff --cached --exit-code
    git diff nothing
    cd src; git status; git status -s; git status --porcelain .; git ls-files; git ls-files --full-name ..; git diff --name-status .
    git ls-files -m; git ls-files -d; git ls-files -o
    git ls-files --error-unmatch new
    git add -u; git status -s; git diff HEAD --name-only
    seq 100 161 > moved.txt; git add moved.txt; git status; git status -s; git diff --cached; git diff --cached --no-renames --stat
    git commit -m second --author 'A. Other <other@example.com>' --date '2020-01-02 03:04:05' -s
    git add -N new; git status; git diff; git commit -m intended
    git commit -am third
    rm new; mkdir new; echo in > new/file; rm -r docs; ln -s src docs; rm README; ln -s x README
    git status --porcelain; git diff
    git add docs/a.txt
    git add -Av .; git commit -m kinds
    git commit --amend -m reworded; git commit --amend --no-edit --reset-author
    echo 1 >> src/a.txt; echo 2 >> moved.txt; git add moved.txt; git commit -m only src/a.txt; git status -s
    git rm moved.txt
    git rm src
    git rm nothing
    echo 3 >> moved.txt; git rm --cached moved.txt
    git rm -f moved.txt; git rm --cached -r new; git rm -n -r src; git rm -q --ignore-unmatch nothing
    echo 4 >> src/a.txt; git rm src/a.txt
    echo message | git commit -F -; git add "$PWD/src/a.txt"; git diff HEAD~2 HEAD; git diff HEAD~3..HEAD~1 --stat; git diff HEAD~2
    git add ../outside`,
  );

  same(
    'with ignored files',
    String.raw`
    ${BEGUN}
    printf '*.log\n!keep.log\n/build/\ntmp/**/x\n\\#hash\n' > .gitignore; echo '*.txt' > docs/.gitignore; echo local > .git/info/exclude
    mkdir -p build/sub src/build tmp/a logs ~/.config/git; echo '*.swp' > ~/.config/git/ignore
    touch a.log keep.log build/sub/o src/build/o tmp/a/x tmp/y docs/n.txt '#hash' local logs/1.log f.swp
    git status --ignored; git status -s --ignored -uall; git ls-files -o --exclude-standard; git ls-files -oi --exclude-standard
    git add a.log keep.log
    git add build/sub/o
    git add -f build; git add .; git status -s`,
  );

  same(
    'with line ends and attributes',
    String.raw`
    git init -q -b main; git config core.autocrlf true; printf 'a\r\nb\r\n' > crlf; printf 'a\nb\n' > lf; printf 'a\r\n\0' > bin
    git add .; git ls-files -s; git commit -qm first; git status -s
    git config core.autocrlf input; printf 'c\r\n' >> crlf; git diff 2>/dev/null; git hash-object crlf 2>/dev/null; git hash-object --no-filters crlf
    git config core.autocrlf false; printf '*.bat text eol=crlf\n*.id ident\n*.dat -diff\n* -whitespace\n' > .gitattributes
    printf 'x\r\n' > a.bat; echo '$Id: old $' > a.id; echo 1 > a.dat; git add .; git commit -m second; git log -1 -p
    git switch -d HEAD~; git switch -; cat a.bat a.id
    echo 'crlf text' >> .gitattributes; git add --renormalize .; git status -s
    git config core.filemode false; chmod +x lf; git status -s; git add . # words`,
  );

  same(
    'with a repository inside',
    `${BEGUN}
    git init -q -b main inner; git status -s
    git add inner
    git -C inner commit -q --allow-empty -m one; git add inner; git commit -m outer; git ls-files -s # words
    git -C inner commit -q --allow-empty -m two; git status --porcelain; git diff; git commit -qam moved
    touch inner/f; git add inner/f
    rm -rf inner; mkdir inner; git add -A; git status -s`,
  );

  same(
    'with branches and tags',
    `git init -q -b first; git branch -m main; git branch; git switch -c other; git branch -M main
    git branch none
    ${FILES}; git add .; git commit -qm first; git branch topic; git branch a/b; git branch; git branch --show-current
    git branch topic
    git branch a
    git branch 'bad..name'
    git switch nothing
    git switch topic; echo t > topic; rm -r docs; echo file > docs; git add -A; git commit -qm topic
    git switch -; git switch main; git branch -v; git branch --list 'a*'; ls docs
    git branch -d topic
    git branch -d main
    git branch -d a/b missing
    echo local >> README; git switch topic
    echo local >> docs; git switch main
    git switch --discard-changes main; echo mine > topic; git switch topic
    rm topic; git switch -c tracking -t topic; git status; git branch -vv; git switch -C tracking main; git status -sb
    git branch --unset-upstream; git branch -u main; git branch -m renamed; git branch -f topic HEAD; git branch -D topic
    git tag light; git tag -a v1 -m 'Release' -m '# gone'; git tag -m tree treeish HEAD^{tree}; git tag; git tag -l 'v*'
    git tag v1
    git cat-file -p v1; git cat-file -t v1; git cat-file -s v1; git cat-file commit v1; git log --oneline --decorate --all
    git switch v1
    git switch --detach v1; git status; git branch; git commit --allow-empty -m detached; git status; git tag -f light
    git switch main; git tag -d light treeish
    git tag -d light
    command git reflog --format=%H%gs main; command git rev-parse @{-1}`,
  );

  same(
    'in a history with merges, which git has packed',
    String.raw`
    ${BEGUN}
    export GIT_COMMITTER_DATE='1706950000 +0000'; git switch -qc side; echo s >> src/a.txt; git commit -qam $'side\n\nwith\ttab'
    export GIT_COMMITTER_DATE='1706960000 +0000'; git switch -q main; echo m >> README; git commit -qam main; git tag v1
    export GIT_COMMITTER_DATE='1706970000 +0000'; command git merge -q --no-edit side; command git gc -q
    git log; git log -p; git log --oneline --stat; git log --stat -p -2; git log --name-status --first-parent
    for form in short full fuller oneline 'format:%h %an' '%H%n%P %ad%d'; do git log --pretty="$form" --date=iso; done
    git log --oneline src; git log --oneline -- README; git log --oneline side..main; git log --oneline v1...side
    git log --oneline main ^v1; git log --oneline --reverse -n 2; git log --format=%s --skip 1 --no-merges; git log --oneline --grep '^s\|fir'
    git log nothing
    git diff v1...side; git cat-file -p HEAD^2:src; git cat-file blob HEAD:README; git cat-file -e HEAD~2
    git cat-file -e 1111111111111111111111111111111111111111
    git cat-file -p nothing
    printf 'HEAD\nnothing\nv1:README\n' | git cat-file --batch
    echo loose | git hash-object -w --stdin; git cat-file -p $(echo loose | command git hash-object --stdin | cut -c-6); cd ..; git hash-object work/README
    echo bad | git hash-object -t commit --stdin
    git tag -d v1; git branch -d side; git status`,
  );

  same(
    'when git has left a conflict, or a linked work tree',
    `${BEGUN}
    git switch -qc side; echo s > README; echo s > both; git add .; git commit -qm side
    git switch -q main; echo m > README; echo m > both; git add .; git commit -qm main; command git merge side >/dev/null; git status -s
    git ls-files -u; git ls-files -s
    git switch side
    git commit -m unmerged 2>/dev/null >&2 || echo refused
    git add README both; git status -s; command git commit -qm merged
    command git worktree add -q ../linked side; git branch; git switch side
    cd ../linked; echo l > l; git add l; git commit -m linked; git status`,
  );

  same(
    'in a work tree so large that a second thread looks at it',
    `git init -q -b main; mkdir a z; (cd a; touch {1..8000}); (cd z; touch {1..8000} é); touch -d '1 hour ago' */*; command git add .; git commit -qm first
    echo x > a/1; echo x > z/998; rm z/997; chmod +x z/999; touch z/996 z/new; git status -s
    mv z y; ln -s y z; git status -s | cksum; rm z; mv y z`,
  );

  for (const version of [2, 3, 4]) {
    same(
      `with an index of version ${version}`,
      `${BEGUN}; command git update-index --index-version ${version}
      ${version > 2 ? 'command git update-index --skip-worktree README' : 'command git update-index --assume-unchanged README'}
      echo x >> README; echo y > src/deep/c.txt; git status -s; git add -A; git commit -m second; git ls-files -s
      head -c 8 .git/index | od -An -tx1; command git ls-files -v`,
    );
  }

  same(
    'with settings and remotes',
    String.raw`
    git config --global user.name 'A "Name" #1'; git config --global --get user.name; cat ~/.gitconfig
    git config a.b c
    git init -q -b main; git config a.b ' c'; git config --add a.b d; git config Sec.Sub.Key 2k; git config --int sec.Sub.key
    git config a.b e
    git config a.b; git config --get-all a.b; git config --get-regexp '^a\.'; git config --local --list; git config --bool core.bare
    git config nothing.here
    git config nodot
    git config --unset a.b
    git config --unset nothing.here
    git config --unset-all a.b; git config --default x nothing.here; git config -f other k.v 1; git -c q.r=s config q.r
    git config include.path ../other; git config k.v; git config --remove-section Sec.Sub 2>/dev/null; git config --unset-all sec.Sub.key; true # words
    git remote add origin http://127.0.0.1:1/a; git remote add b http://127.0.0.1:1/b; git remote; git remote -v
    git remote add origin http://127.0.0.1:1/again
    git remote remove nothing
    git remote set-url b http://127.0.0.1:1/c; git remote set-url --push b http://127.0.0.1:1/d; git remote get-url --push b; git remote -v
    git remote rm b; git remote rename origin up; git remote -v
    git status --nothing 2>/dev/null`,
  );
});
