"""Masks as annotation tools and paint programs export them."""

import numpy as np
import pytest
from PIL import Image
from rasterio import Affine

from srland import Scene, read_answers, read_labels, read_mask
from tests.io.files import PLACE, geotiff

SCENE = Scene(np.random.default_rng(0).random((32, 40, 2)))
PLOTS = {"plot0": SCENE, "plot1": SCENE}
NAMES = np.array(["", "crop", "old forest", "water"])
COLORS = np.array([[0, 0, 0], [250, 200, 30], [20, 110, 40], [0, 0, 255]], np.uint8)
TRUTH = np.zeros((32, 40), np.uint8)
TRUTH[2:11, 3:14], TRUTH[15:29, 5:17], TRUTH[5:22, 23:37] = 1, 2, 3
LABELMAP = (
    "# label:color_rgb:parts:actions\nbackground:0,0,0::\ncrop:250,200,30::\nold forest:20,110,40::\n"
    "water:0,0,255::\n"
)


def saved(path, image, palette=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    picture = Image.fromarray(np.asarray(image, np.uint8))
    if palette is not None:
        picture.putpalette(np.ravel(palette).tolist())
    picture.save(path)
    return path


def named(answers, scene=None):
    """The name at each pixel."""
    image = np.full(TRUTH.shape, "", object)
    for place, label in zip(answers.pixels.tolist(), answers.labels.tolist(), strict=True):
        if scene is None or place[0] == scene:
            image[place[-2], place[-1]] = answers.class_names.get(label, label)
    return image.tolist()


def softened(image):
    return Image.fromarray(image).transform((40, 32), Image.AFFINE, (1, 0, 0.3, 0, 1, 0.4), Image.BILINEAR)


@pytest.mark.parametrize("ink", [1, 255, [255] * 3])
@pytest.mark.parametrize(
    "name",
    [
        "task-1-annotation-4-by-1-tag-{}-0.png",
        "task-1-annotation-4-by-field-team@example.org-tag-{}-0.png",
        "{}/plot0.png",
        "site_{}_mask_2.png",
        "{}.tif",
    ],
)
def test_a_mask_for_each_class(tmp_path, name, ink):
    masks = {NAMES[value]: np.multiply.outer(value == TRUTH, ink) for value in (1, 2, 3)}
    paths = [saved(tmp_path / name.format(label), mask) for label, mask in masks.items()]
    assert named(read_answers(paths, SCENE)) == NAMES[TRUTH].tolist()


@pytest.mark.parametrize(
    "name", ["{1}/{0}.png", "{0}/{1}.png", "{0}_{1}.jpg", "{0}/task-{2}-annotation-1-by-1-tag-{1}-0.png"]
)
def test_a_mask_for_each_class_in_a_collection(tmp_path, name):
    truths = [TRUTH, TRUTH[::-1]]
    for task, plot in enumerate(PLOTS):
        for value in (1, 2, 3):
            saved(tmp_path / name.format(plot, NAMES[value], task), 255 * (truths[task] == value))
    answers = read_answers(tmp_path, PLOTS)
    assert [named(answers, scene) for scene in (0, 1)] == NAMES[np.array(truths)].tolist()


def test_masks_whose_names_give_no_class(tmp_path):
    paths = [saved(tmp_path / f"mask{value}.png", 255 * (value == TRUTH)) for value in (1, 2)]
    with pytest.warns(UserWarning, match="all read as one class"):
        assert set(read_answers(paths, SCENE).labels) == {255}
    inks = {"north": 1 * (TRUTH == 1), "south": 1 * (TRUTH == 2), "east": 2 * (TRUTH == 3)}
    paths = [saved(tmp_path / f"{name}.png", mask) for name, mask in inks.items()]
    assert set(read_answers(paths, SCENE).labels) == {1, 2}
    paths = [saved(tmp_path / f"task-{task}-annotation-1-by-1-tag-a-0.png", TRUTH == 1) for task in (1, 2)]
    with pytest.raises(ValueError, match="tasks 1, 2, which are different images"):
        read_answers(paths, SCENE)


LEGENDS = {
    "labelmap.txt": LABELMAP,
    "label_colors.txt": "0 0 0 Void\n250 200 30 crop\n20 110 40 old forest\n0 0 255 water\n",
    "class_dict.csv": "name,r,g,b\ncrop,250,200,30\nold forest,20,110,40\nwater,0,0,255\nunknown,0,0,0\n",
}


@pytest.mark.parametrize("legend", LEGENDS)
@pytest.mark.parametrize("kind", ["colours", "palette", "transparent"])
def test_colours_with_a_legend(tmp_path, legend, kind):
    (tmp_path / legend).write_text(LEGENDS[legend])
    path = tmp_path / "SegmentationClass" / "plot0.png"
    if kind == "palette":
        saved(path, 3 - TRUTH, COLORS[::-1])
    else:
        saved(path, COLORS[TRUTH] if kind == "colours" else np.dstack([COLORS[TRUTH], 255 * (TRUTH > 0)]))
    assert named(read_answers(path, SCENE)) == NAMES[TRUTH].tolist()
    np.testing.assert_array_equal(read_labels(path), TRUTH)
    np.testing.assert_array_equal(read_mask(path, SCENE), TRUTH > 0)


def test_a_colour_that_the_legend_lacks_is_left_out(tmp_path):
    (tmp_path / "labelmap.txt").write_text(LABELMAP.replace("0,0,255", "9,9,9"))
    with pytest.warns(UserWarning, match="238 pixels are left out, .* #0000ff"):
        assert (
            named(read_answers(saved(tmp_path / "a.png", COLORS[TRUTH]), SCENE)) == NAMES[TRUTH % 3].tolist()
        )


@pytest.mark.parametrize(
    ("legend", "lines"),
    [
        ("class_names.txt", "_background_\ncrop\nold forest\nwater"),
        ("_classes.csv", "Pixel Value, Class\n0, background\n1, crop\n2, old forest\n3, water"),
    ],
)
def test_numbers_with_a_legend_and_a_void(tmp_path, legend, lines):
    (tmp_path / legend).write_text(lines)
    image = TRUTH.copy()
    image[0] = 255
    palette = np.vstack([COLORS, np.zeros((251, 3), int), [224, 224, 192]])
    assert named(read_answers(saved(tmp_path / "a.png", image, palette), SCENE)) == NAMES[TRUTH].tolist()


def test_labelme_numbers_each_picture_anew(tmp_path):
    for plot, order in zip(PLOTS, ([0, 1, 2, 3], [0, 3, 1, 2]), strict=True):
        saved(tmp_path / plot / "label.png", np.argsort(order)[TRUTH], COLORS)
        (tmp_path / plot / "label_names.txt").write_text("_background_" + "\n".join(NAMES[order]))
    answers = read_answers(str(tmp_path / "*" / "label.png"), PLOTS)
    assert named(answers, 0) == named(answers, 1) == NAMES[TRUTH].tolist()


def test_colours_with_no_legend_are_the_same_class_in_every_file(tmp_path):
    saved(tmp_path / "plot0.png", COLORS[TRUTH])
    saved(tmp_path / "plot1.png", COLORS[TRUTH % 3])
    answers = read_answers(tmp_path, PLOTS)
    names = np.array(["", "#fac81e", "#146e28", "#0000ff"])
    assert [named(answers, 0), named(answers, 1)] == [names[TRUTH].tolist(), names[TRUTH % 3].tolist()]
    assert set(answers.labels) == {1, 2, 3}
    path = saved(tmp_path / "white.png", np.where(TRUTH[:, :, None], COLORS[TRUTH], 255))
    with pytest.warns(UserWarning, match="white is read as not annotated"):
        assert named(read_answers(path, SCENE)) == names[TRUTH].tolist()


def test_greys_are_numbers_in_three_bands_too(tmp_path):
    np.testing.assert_array_equal(read_labels(saved(tmp_path / "a.png", np.dstack([TRUTH] * 3))), TRUTH)
    assert read_mask(saved(tmp_path / "b.png", np.full((32, 40, 3), 255)), SCENE).all()


def test_masks_of_sixteen_bits(tmp_path):
    for value in (1, 2, 3):
        Image.fromarray(np.uint16(65535 * (value == TRUTH))).save(tmp_path / f"{NAMES[value]}.png")
    assert named(read_answers(list(tmp_path.iterdir()), SCENE)) == NAMES[TRUTH].tolist()


def test_an_area_in_a_jpeg_has_no_specks(tmp_path):
    np.testing.assert_array_equal(read_mask(saved(tmp_path / "a.jpg", 255 * (TRUTH > 0)), SCENE), TRUTH > 0)


def test_a_legend_with_ids(tmp_path):
    (tmp_path / "class_dict.csv").write_text("id,name,r,g,b\n1,crop,250,200,30\n2,old forest,20,110,40")
    path = saved(tmp_path / "a.png", COLORS[TRUTH % 3])
    assert named(read_answers(path, SCENE)) == NAMES[TRUTH % 3].tolist()


def test_a_photograph_is_no_mask(tmp_path):
    path = saved(tmp_path / "a.png", np.random.default_rng(0).integers(0, 256, (32, 40, 3)))
    with pytest.raises(ValueError, match="has 3 bands"):
        read_answers(path, SCENE)


@pytest.mark.parametrize("image", [80 * TRUTH, COLORS[TRUTH]])
def test_compression_and_soft_edges(tmp_path, image):
    with pytest.raises(ValueError, match="JPEG's compression"):
        read_answers(saved(tmp_path / "a.jpg", image), SCENE)
    if image.ndim == 2:
        with pytest.warns(UserWarning, match="lossy compression"):
            read_answers(saved(tmp_path / "resaved.png", Image.open(tmp_path / "a.jpg")), SCENE)
    with pytest.warns(UserWarning, match="has soft edges"):
        assert len(set(read_answers(saved(tmp_path / "a.png", softened(image)), SCENE).labels)) == 3


def test_rare_and_thin_classes_are_not_soft_edges(tmp_path):
    image = 80 * TRUTH
    image[31, ::2] = np.arange(100, 120)
    image[6, 3:14] = 50
    assert sorted(read_answers(saved(tmp_path / "a.png", image), SCENE).labels) == sorted(image[image > 0])


def test_a_jpeg_takes_the_nearest_colours_of_its_legend(tmp_path):
    (tmp_path / "labelmap.txt").write_text(LABELMAP)
    with pytest.warns(UserWarning, match="soft edges or compression"):
        labels = read_labels(saved(tmp_path / "a.jpg", COLORS[TRUTH]))
    assert set(labels.flat) == {0, 1, 2, 3}
    np.testing.assert_array_equal(labels[labels > 0], TRUTH[labels > 0])


def test_a_legend_of_other_pictures_is_ignored(tmp_path):
    (tmp_path / "labelmap.txt").write_text(LABELMAP)
    for path in (saved(tmp_path / "a.png", TRUTH, COLORS // 2), saved(tmp_path / "b.png", 80 * TRUTH)):
        answers = read_answers(path, SCENE)
        assert len(answers.labels) == np.count_nonzero(TRUTH) and not answers.class_names


def test_a_raster_of_the_whole_survey_is_not_taken_for_one_scene(tmp_path):
    places = [Affine(30, 0, 380000 + 900 * index, 0, -30, 5820000) for index in range(3)]
    lines = {
        f"line{index + 1}": Scene(SCENE.data, crs=PLACE["crs"], transform=places[index]) for index in range(3)
    }
    path = geotiff(tmp_path / "labels2.tif", np.ones((32, 100), np.uint8))
    assert np.bincount(read_answers(path, lines).pixels[:, 0]).tolist() == [1280] * 3
    geotiff(path, np.ones((32, 39), np.uint8), transform=places[1])
    assert set(read_answers(path, lines).pixels[:, 0]) == {1}
