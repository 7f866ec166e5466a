from streams.site_watch import SiteWatch


def entry(id):
    return f'[[substation]]\nid = "{id}"\n'


def test_an_edit_is_taken_once_it_is_still_and_a_bad_one_never(tmp_path, caplog):
    (path := tmp_path / "site.toml").write_text(entry("north"))
    watch = SiteWatch(path)
    assert watch.poll() is None

    path.write_text(entry("north") + "earthing = ")
    assert [watch.poll() for _ in range(4)] == [None] * 4
    assert (list(watch.site), caplog.text.count("stays in force")) == (["north"], 1)
    path.unlink()
    assert ([watch.poll(), watch.poll()], "No such file" in watch.problem) == ([None] * 2, True)

    path.write_text(entry("north") + entry("south"))
    assert [list(watch.poll() or ()) for _ in range(3)] == [[], ["north", "south"], []]
    assert watch.problem is None
