"""Goes through huggingface_hub's calls. It prints the SHA-256 of each file that it leaves on main of admin/repo."""

import array
import hashlib
import io
import json
import random
from contextlib import contextmanager
from pathlib import Path

from huggingface_hub import CommitOperationCopy, CommitOperationDelete, HfApi, HfFileSystem, errors

api = HfApi()
REPO = "admin/repo"
CARD = b"---\nlicense: mit\ntags: [tiny]\npipeline_tag: fill-mask\n---\n# Card\n"
noise = random.Random(1).randbytes


@contextmanager
def raises(kind, text=""):
    try:
        yield
    except kind as error:
        assert text in str(error), error
    else:
        raise AssertionError(f"no {kind.__name__}")


def put(path, content, **options):
    return api.upload_file(path_or_fileobj=content, path_in_repo=path, repo_id=REPO, **options)


def get(path, **options):
    return Path(api.hf_hub_download(REPO, path, **options)).read_bytes()


def sha256(content):
    return hashlib.sha256(content).hexdigest()


# Repositories
assert api.whoami()["name"] == "admin"
assert not api.repo_exists(REPO)
assert api.create_repo("repo").repo_id == REPO
assert api.create_repo(REPO, exist_ok=True).repo_id == REPO
assert api.model_info(REPO).private
first = api.list_repo_commits(REPO)[0].commit_id

# Xet sends these three as raw chunks, as LZ4, and as LZ4 of regrouped bytes.
files = {
    "noise.bin": noise(1_500_000),
    "deep/zeros": bytes(6_000_000) + b"end",
    "floats.npy": array.array("f", (random.gauss(0, 0.02) for _ in range(300_000))).tobytes() + b"x",
    "README.md": CARD,
    "empty.bin": b"",
    "odd/a b#[1]*?%41ü.txt": b"odd",
    ".gitignore": b"*.log\n",
}
for path, content in {**files, "ignored.log": b"log"}.items():
    Path("folder", path).parent.mkdir(parents=True, exist_ok=True)
    Path("folder", path).write_bytes(content)
uploaded = api.upload_folder(folder_path="folder", repo_id=REPO).oid
assert api.upload_folder(folder_path="folder", repo_id=REPO).oid == uploaded
assert sorted(api.list_repo_files(REPO)) == sorted([*files, ".gitattributes"])
snapshot = Path(api.snapshot_download(REPO))
assert all((snapshot / path).read_bytes() == content for path, content in files.items())

# A file object goes by the LFS batch API, and this one in parts.
files["parts.zip"] = noise(2_500_000)
put("parts.zip", io.BytesIO(files["parts.zip"]))
assert get("parts.zip") == files["parts.zip"]

# Descriptions
info = api.model_info(REPO, files_metadata=True)
assert (info.card_data.license, info.tags, info.pipeline_tag) == ("mit", ["tiny", "fill-mask", "license:mit"], "fill-mask")
assert {file.rfilename: file.lfs.sha256 for file in info.siblings if file.lfs}["noise.bin"] == sha256(files["noise.bin"])
assert [model.id for model in api.list_models(filter=["tiny", "license:mit"], sort="last_modified")] == [REPO]
assert list(api.list_models(filter="huge")) == []
[zeros, folder] = api.get_paths_info(REPO, ["deep/zeros", "absent", "odd"], expand=True)
assert (zeros.size, zeros.last_commit.oid, folder.path) == (6_000_003, uploaded, "odd")
assert [entry.path for entry in api.list_repo_tree(REPO, "deep")] == ["deep/zeros"]
assert api.file_exists(REPO, "empty.bin") and not api.file_exists(REPO, "absent")

# Refusals
with raises(errors.RemoteEntryNotFoundError):
    get("absent")
with raises(errors.RevisionNotFoundError):
    get("README.md", revision="absent")
with raises(errors.RepositoryNotFoundError):
    api.hf_hub_download(REPO, "README.md", token=False, cache_dir="stranger")
with raises(errors.HfHubHTTPError, "412"):
    put("late", b"late", parent_commit=first[:7])
with raises(ValueError, "not valid YAML"):
    put("README.md", b"---\ntags: [open\n---\n")
with raises(errors.RemoteEntryNotFoundError):
    api.delete_file("absent", REPO)

# The file system
fs = HfFileSystem()
with fs.open(f"{REPO}/noise.bin", block_size=1000) as file:
    file.seek(1_000_000)
    assert file.read(100) == files["noise.bin"][1_000_000:1_000_100]
files["written.txt"] = b"by the file system"
fs.write_bytes(f"{REPO}/written.txt", files["written.txt"])
assert fs.modified(f"{REPO}/written.txt")

# Copying and deleting
operations = [CommitOperationCopy("noise.bin", "copy of it"), CommitOperationDelete("deep/")]
api.create_commit(REPO, operations, commit_message="Tidy", commit_description="Why")
files["copy of it"] = files["noise.bin"]
del files["deep/zeros"]
latest = api.list_repo_commits(REPO)[0]
assert (latest.title, latest.message, latest.authors) == ("Tidy", "Why", ["admin"])

# Branches and tags
api.create_branch(REPO, branch="try/it", revision=uploaded)
api.create_branch(REPO, branch="try/it", exist_ok=True)
put("only-here", b"here", revision="try/it")
api.create_tag(REPO, tag="v1", tag_message="One", revision="try/it")
api.super_squash_history(REPO, branch="try/it")
assert len(api.list_repo_commits(REPO, revision="try/it")) == 1
assert get("only-here", revision="v1") == get("only-here", revision="try/it") == b"here"
api.delete_branch(REPO, branch="try/it")
api.delete_tag(REPO, tag="v1")

# Pull requests
files["from pr.h5"] = noise(1000)
assert put("from pr.h5", files["from pr.h5"], create_pr=True).pr_revision == "refs/pr/1"
Path("folder/README.md").write_bytes(CARD + b"Theirs\n")
assert api.upload_folder(folder_path="folder", repo_id=REPO, allow_patterns="*.md", create_pr=True).pr_num == 2
files["README.md"] = CARD + b"Ours\n"
files["meanwhile.pt"] = noise(1000)
for path in ["README.md", "meanwhile.pt"]:
    put(path, files[path])
api.merge_pull_request(REPO, 1)
assert api.get_discussion_details(REPO, 2).conflicting_files == ["README.md"]
with raises(errors.HfHubHTTPError, "conflict in 'README.md'"):
    api.merge_pull_request(REPO, 2)
assert api.comment_discussion(REPO, 2, "Too late").content == "Too late"
assert api.change_discussion_status(REPO, 2, "closed").new_status == "closed"
assert [(pull.num, pull.status) for pull in api.get_repo_discussions(REPO)] == [(2, "closed"), (1, "merged")]
refs = api.list_repo_refs(REPO, include_pull_requests=True)
assert [ref.ref for ref in refs.branches + refs.tags + refs.pull_requests] == ["refs/heads/main", "refs/pr/1", "refs/pr/2"]

# Settings, moving and deleting
api.create_repo("data", repo_type="dataset")
api.update_repo_settings("admin/data", repo_type="dataset", private=False)
api.move_repo("admin/data", "admin/moved", repo_type="dataset")
assert [dataset.id for dataset in api.list_datasets(token=False)] == ["admin/moved"]
api.delete_repo("admin/moved", repo_type="dataset")
api.delete_repo("admin/moved", repo_type="dataset", missing_ok=True)

print(json.dumps({path: sha256(content) for path, content in files.items()}))
