import re

from matplotlib.image import imread

from srland._cli.main import main


def test_demo_prints_scores_and_draws(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "demo.png")]) == 0
    printed = capsys.readouterr().out
    assert "CC BY 3.0" in printed
    assert min(map(float, re.findall(r"overall accuracy ([\d.]+),", printed))) > 0.8648
    assert imread(tmp_path / "demo.png").std() > 0.1
