"""The shared parts, against dense formulas and torch's own layers."""

# ruff: noqa: E402

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

torch = pytest.importorskip("torch")

from torch.nn import functional

from ionscape.segment._method import Found, MethodFailed, Problem
from ionscape.segment.deep import _graph, _image, _inputs, _labels, _layers, _losses, _tidying
from ionscape.segment.deep._trainer import Trainer, adam, deep_method, read_out


def agree(ours, dense, inputs):
    """In value and in every gradient."""
    torch.testing.assert_close(ours, dense, rtol=1e-3, atol=1e-4)
    slopes = [torch.autograd.grad(v.sin().sum(), inputs, retain_graph=True) for v in (ours, dense)]
    torch.testing.assert_close(*slopes, rtol=2e-3, atol=2e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([4, 8, 12]), st.booleans(), st.sampled_from([2, 7]))
def test_graph_layers_are_their_dense_formulas(seed, neighbours, across, width):
    rng = np.random.default_rng(seed)
    places = np.argwhere(rng.random((2, 5, 6)) < 0.5).astype(np.int32)
    trainer = Trainer(Problem(spectra=places, positions=places, k=2), across_sections=across)
    steps = places[:, None] - places
    near = (np.square(steps).sum(2) <= {4: 1, 8: 2, 12: 4}[neighbours]) & (
        across | (steps[..., 0] == 0)
    )
    dense = torch.tensor(near / np.sqrt(np.outer(near.sum(1), near.sum(1)))).float()
    graph = _graph.smoother(trainer, _graph.ring(trainer, neighbours))
    x = trainer.uniform(1, len(places), 4)

    layer = _layers.GraphConvolution(trainer, 4, width)
    agree(layer(x, graph), dense @ x @ layer.weight + layer.bias, [x, *layer.parameters()])
    agree(graph.link_products(x), (x @ x.T)[torch.tensor(near)], [x])
    layer = _layers.GraphAttention(trainer, 4, width)
    h = x @ layer.weight
    scores = functional.leaky_relu((h @ layer.ends[:, 0]) + (h @ layer.ends[:, 1])[:, None], 0.2)
    heed = scores.masked_fill(dense == 0, -torch.inf).softmax(1)
    agree(layer(x, graph), heed @ h + layer.bias, [x, *layer.parameters()])


def test_the_convolution_is_torchs_on_a_full_image(trainer_on):
    trainer = trainer_on((9, 11))
    image, x = _image.Image(trainer), trainer.uniform(1, 99, 3)
    layer = _image.Convolution(trainer, 3, 5, 9)
    kernel = layer.weight.view(9, 3, 5)[[1, 2, 3, 4, 0, 5, 6, 7, 8]].permute(2, 1, 0)
    padded = functional.pad(x.T.reshape(1, 3, 9, 11), (1,) * 4, mode="reflect")
    dense = functional.conv2d(padded, kernel.reshape(5, 3, 3, 3), layer.bias)[0]
    ours = layer(x, image.whole)
    agree(ours.T.reshape(5, 9, 11)[:, 1:-1, 1:-1], dense[:, 1:-1, 1:-1], [x, layer.weight])
    picture = x.view(9, 11, 3)
    variation = picture.diff(dim=0).abs().mean() + picture.diff(dim=1).abs().mean()
    agree(image.whole.variation(x), variation, [x])


def test_tiles_cover_the_tissue_and_favour_strokes(trainer_on):
    image = _image.Image(trainer_on((40, 40)))
    patches = [image.tiles(512, np.array([777])).rows.tolist() for _ in range(60)]
    assert all(777 in rows and 400 < len(rows) <= 512 for rows in patches)
    assert len(set().union(*patches)) == 1600
    assert len(_image.Image(trainer_on((40, 40), published=True)).tiles(512).rows) == 1600


def test_the_shortcuts_are_the_plain_formulas(trainer_on):
    trainer = trainer_on()
    x, other, weight = (trainer.uniform(1, *shape) for shape in ((30, 4), (30, 4), (4, 9)))
    target, leak = trainer.uniform(1, 30, 9).detach(), _layers.PReLU(trainer, 4)
    agree(leak(x), functional.prelu(x, leak.slopes), [x, leak.slopes])
    error = _losses.LinearFit(target).squared_error(x, weight)
    agree(error, functional.mse_loss(x @ weight, target), [x, weight])
    infomax = _losses.Infomax(trainer, 4)
    towards = infomax.weight @ x.mean(0).sigmoid()
    plain = -(x @ towards).sigmoid().log().mean() - (1 - (other @ towards).sigmoid()).log().mean()
    agree(infomax(x, other), plain, [x, other])
    dec = _losses.DeepClustering(trainer.uniform(1, 3, 4), 0.9, 0.95, 20)
    q = functional.normalize((1 + (x[:, None] - dec.centres).square().sum(2) / 0.9) ** -0.95, 1)
    p = functional.normalize(q**2 / q.sum(0), 1).detach()
    agree(dec(dec.log_shares(x), 0), (p * (p / q).log()).sum() / 30, [x, dec.centres])
    assert trainer.kept(0.2, 300, 100).mean() == pytest.approx(0.8, abs=0.01)


def test_a_vote_removes_a_speck_but_keeps_a_line_and_a_lone_pixel(trainer_on):
    mask, picture = np.ones((7, 9), bool), np.zeros((7, 9), int)
    mask[:, 7] = mask[1:, 8] = False
    picture[:, 4] = picture[0, 8] = 1
    wanted = picture[mask]
    picture[3, 1] = 2
    assert (_labels.voted(trainer_on(mask), Found(picture[mask]), 4).labels == wanted)[8:-7].all()
    assert _labels.voted(trainer_on(mask), Found(picture[mask]), 4).labels[7] == 1


def test_the_clean_up_wears_away_a_rim_but_not_a_layer_of_other_tissue(trainer_on):
    labels = np.tile(np.repeat([0, 1, 2, 3], [12, 1, 2, 9]), 6)
    values = np.array([[0.0], [0.1], [5], [1]], np.float32)[labels]
    trainer = trainer_on((6, 24), values, k=3)
    tidy = _tidying.without_rims(labels, trainer.problem, _graph.ring_table(trainer, 4))
    assert (tidy == np.array([0, 0, 1, 2])[labels]).all()


def test_totals_leave_dominant_ions_out(trainer_on):
    spectra = np.random.default_rng(0).uniform(1, 2, (20, 60)).astype(np.float32)
    spectra[3, 0] = 500
    values = _inputs.scaled(trainer_on(), spectra, 1, without_dominant=True)
    np.testing.assert_allclose(values[:, 1:].sum(axis=1), 1, rtol=1e-5)
    assert _inputs.most_variable(spectra, 1).max() == 500
    with pytest.raises(MethodFailed, match="only in their totals"):
        _inputs.scaled(trainer_on(), np.outer(spectra[:, 1], spectra[0]), 1)


def test_nan_collapse_and_want_of_memory_are_plain_failures(trainer_on):
    trainer = trainer_on()
    weight = trainer.parameter(np.array([0.25]))
    with pytest.raises(MethodFailed, match="epoch 4 is not a number"):
        trainer.train(lambda _: weight.log().sum(), adam([weight], 0.1), 9, trainer.during(0, 1))
    with pytest.raises(MethodFailed, match="collapsed"):
        read_out(torch.ones(5, 3))
    with pytest.raises(MethodFailed, match="not a number"):
        read_out(torch.eye(3).log())
    greedy = deep_method(lambda trainer: torch.empty(2**58))
    with pytest.raises(MemoryError):
        greedy(trainer.problem, schedule="short", epochs=0, across_sections=False, device="cpu")
