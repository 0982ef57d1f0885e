from tests.command import permswarm, permswarm_json
from tests.samples import saved


def test_evaluate_says_when_a_file_holds_the_inverse(shared):
    done = permswarm("evaluate", "tai60a", shared / "instances/qaplib/tai60a.sln")
    assert done.stdout == "tai60a: cost 7205962\nbest known 7205962, gap 0.00%\n"
    assert "inverse permutation" in done.stderr


def test_evaluate_takes_the_options_of_load(tmp_path):
    table = saved(tmp_path, "Łoś;1.500;2\nŻubr;7;3\n".encode("cp1250"), "items.csv")
    options = ["--capacity", 4, "--encoding", "cp1250", "--decimal", "comma"]
    result = permswarm_json("evaluate", table, saved(tmp_path, "Łoś"), *options)
    assert (result["value"], result["problem"], result["best_known"]) == (1500, "knapsack", None)


def test_evaluate_flags_a_value_that_beats_the_optimum(tmp_path):
    namesake = saved(
        tmp_path,
        "DIMENSION: 21\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n" + "1 " * 210,
        "gr21.tsp",
    )
    done = permswarm("evaluate", namesake, saved(tmp_path, str(list(range(21)))))
    assert "not verified" in done.stderr
    assert "21 beats the proven optimum 2707" in done.stderr


def test_a_mistake_is_one_message(tmp_path):
    done = permswarm("evaluate", "ta001", saved(tmp_path, "1 2 3"), status=2)
    assert (done.stdout, len(done.stderr.splitlines())) == ("", 1)


def test_instances_lists_sizes_and_values(tmp_path):
    nothing = {"PERMSWARM_DATA": "", "PERMSWARM_CACHE": str(tmp_path)}
    rows = [line.split() for line in permswarm("instances", env=nothing).stdout.splitlines()]
    assert ["berlin52", "tsplib", "tsp", "tour_length", "not", "fetched", "52", "7542*"] in rows
    assert ["ta001", "taillard", "flowshop", "makespan", "generated", "20", "1278*"] in rows
    listed = permswarm_json("instances", "--available", "--match", "TAI1*", env=nothing)
    assert [row["name"] for row in listed] == ["tai12a", "tai15a", "tai17a", "tai100a"]
