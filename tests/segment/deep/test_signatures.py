"""What sets each method apart."""

# ruff: noqa: E402

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from scipy.spatial.distance import pdist
from torch.nn import functional

from ionscape.segment import segment_tissue
from ionscape.segment.deep import (
    _ccst,
    _const,
    _dcdeepmsi,
    _deepst,
    _graph,
    _graphst,
    _sagmsi,
    _scanit,
    _sedr,
    _spaceflow,
    _spagcn,
    _stagate,
)
from ionscape.segment.deep._inputs import z_scores
from ionscape.segment.deep._trainer import adam


def halves(noise=0.05, side=14, ions=12):
    rng, right = np.random.default_rng(0), np.tile(np.arange(side) >= side // 2, side)
    kinds = np.array([np.arange(ions) % 2, 1 - np.arange(ions) % 2], float)
    clean = 1 + kinds[right.astype(int)]
    return (clean + rng.normal(0, noise, clean.shape)).astype(np.float32), clean, right


def hops_from(trainer, pixel):
    return np.abs(trainer.problem.positions - trainer.problem.positions[pixel]).sum(axis=1)


def test_stagate_has_one_bounded_attention_for_encoder_and_decoder(trainer_on):
    trainer = trainer_on()
    graph = _graph.Graph(trainer, _graph.with_loops(_graph.ring(trainer, 8)))
    network, x = _stagate.Network(trainer, 8, graph), trainer.uniform(30, 99, 8).detach()
    codes, heed = network.encode(x)
    dense = torch.zeros(99, 99).index_put((graph.rows, graph.columns), heed)
    torch.testing.assert_close(dense.sum(1), torch.ones(99))
    spread = dense.max(1).values / dense.masked_fill(dense == 0, 1).min(1).values
    assert 1.5 < spread.max() <= np.e + 1e-4
    plain = functional.elu(dense @ (x @ network.outer)) @ network.inner
    torch.testing.assert_close(codes, plain, atol=1e-3, rtol=1e-3)
    rebuilt = functional.elu(dense @ (plain @ network.inner.T)) @ network.outer.T
    assert network.loss(x).item() == pytest.approx(functional.mse_loss(rebuilt, x).item(), 1e-4)


def test_graphst_has_local_summaries_and_clusters_its_reconstruction(
    trainer_on, plain, monkeypatch
):
    trainer = trainer_on()
    x = trainer.tensor(trainer.problem.spectra)
    network, hidden = (
        _graphst.Network(trainer, x, _graph.ring(trainer, 4)),
        trainer.uniform(1, 99, 5),
    )
    network.summaries(hidden)[49].sum().backward()
    assert (hidden.grad.any(dim=1).numpy() == (hops_from(trainer, 49) <= 1)).all()

    stripes = plain[0].positions[:, 2] % 2
    painted = torch.tensor(
        stripes[:, None] + np.random.default_rng(0).normal(0, 0.01, (len(stripes), 3))
    )
    monkeypatch.setattr(_graphst.Network, "reconstruction", lambda _: painted.float())
    labels = segment_tissue(plain[0], "GraphST", 2, settings={"epochs": 1}).labels
    assert len(set(zip(labels, stripes, strict=True))) == 2


def test_spagcn_calibrates_its_kernel_and_labels_by_its_soft_assignment(trainer_on, plain):
    for mask in (np.ones((30, 30), bool), np.random.default_rng(0).random((30, 30)) < 0.4):
        kernel = _spagcn.kernel(trainer_on(mask), 0.5)
        assert kernel.sum(axis=1).mean() == pytest.approx(1.5, abs=1e-4)
    nearest = _spagcn.kernel(trainer_on((60, 60)), 0.5)[0, 1]
    assert np.sqrt(-0.5 / np.log(nearest)) == pytest.approx(0.48, abs=0.01)
    result = segment_tissue(plain[0], "SpaGCN", 3)
    assert (result.probabilities.argmax(axis=1) + 1 == result.labels).all()
    coarse = replace(plain[0], pixel_size_um=(None, 500.0, 500.0))
    assert (segment_tissue(coarse, "SpaGCN", 3).labels == result.labels).all()


def test_sedr_ranks_neighbours_above_random_pairs_and_scores_masked_rows_only(trainer_on):
    trainer = trainer_on((14, 14), fixed_epochs=30)
    x = trainer.tensor(z_scores(halves()[0]))
    network = _sedr.trained(trainer, x)
    codes = torch.tensor(network.code.read(x))
    true, false = (g.link_products(codes).mean() for g in (network.code.graph, network.false_pairs))
    assert true > 1.2 * false
    mixed, masked = trainer.uniform(1, 196, 32), trainer.kept(0.5, 196)
    cosines = functional.cosine_similarity(mixed @ network.decoder, x + network.token)
    plain = ((1 - cosines[masked > 0]) ** 3).mean()
    assert network.mask_loss(mixed, masked).item() == pytest.approx(plain.item(), 1e-4)
    assert (network.code.read(x) == codes.numpy()).all()


def test_spaceflow_pushes_distant_pixels_apart_and_without_that_is_scanit(trainer_on):
    values = z_scores(halves(1.0, side=10)[0])

    def codes(weight, epochs):
        return _spaceflow.embed(trainer_on((10, 10), fixed_epochs=epochs), values, weight, 16)

    apart = pdist(trainer_on((10, 10)).problem.positions)
    loose, tight = (np.mean(apart * (d := pdist(codes(w, 60))) / d.max()) for w in (0, 20))
    assert tight > 1.1 * loose
    # SpaceFlow keeps its best epoch, which is one of those that SCAN-IT passes through.
    passed = [
        _scanit.embed(
            trainer := trainer_on((10, 10), fixed_epochs=n), values, 1, trainer.during(0, 1), 16
        )
        for n in range(1, 12)
    ]
    assert min(np.abs(codes(0, 12) - other).max() for other in passed) < 1e-5


def test_scanit_bridges_a_gap_of_one_pixel_and_no_more(trainer_on):
    mask = np.ones((4, 12), bool)
    mask[:, [3, 7, 8]] = False
    trainer = trainer_on(mask)
    ends = trainer.problem.positions[:, 2][np.array(_graph.alpha_complex(trainer).nonzero())]
    assert {(a, b) for a, b in ends.T if b - a > 1} == {(2, 4)}


@pytest.mark.parametrize(("own_weight", "reach"), [(1.0, 0), (0.3, 4)])
def test_ccst_reaches_exactly_four_hops(trainer_on, own_weight, reach):
    trainer = trainer_on((11, 11))
    network = _ccst.Network(trainer, 8, _graph.ring(trainer, 4), own_weight)
    x = layered = trainer.uniform(1, 121, 8)
    for layer in network.layers:
        layer.bias = trainer.uniform(1, 256)
        layered = network.graph @ (layered @ layer.weight) + layer.bias
    codes = network(network.spread(x))
    torch.testing.assert_close(codes, network.activation(layered), atol=1e-4, rtol=1e-4)
    codes[60].sum().backward()
    assert (x.grad.any(dim=1).numpy() == (hops_from(trainer, 60) <= reach)).all()


@pytest.mark.parametrize("which", range(3))
def test_each_contrast_of_const_falls(trainer_on, which):
    trainer = trainer_on((14, 14), k=2)
    network = _const.Network(trainer, trainer.tensor(z_scores(halves(0.5)[0])))
    losses = []

    def loss(epoch):
        losses.append(network.contrasts()[0][which])
        return losses[-1]

    trainer.train(loss, adam(network.parameters(), 0.01), 40, trainer.during(0, 1))
    assert sum(losses[-5:]) < sum(losses[:5]) - 5 * 0.05
    if which == 0:
        one, two = (network.view(share) for share in (0.2, 0.3))
        assert (one - two).norm() < 0.8 * (one - two[trainer.shuffled()]).norm()


def test_deepst_borrows_only_from_similar_neighbours(trainer_on):
    noisy, clean, _ = halves()
    helped = _deepst.augmented(trainer_on((14, 14), noisy), 0.3) / 1.3
    assert np.std(helped - clean) < 0.9 * np.std(noisy - clean)
    np.testing.assert_allclose(
        _deepst.augmented(trainer_on((14, 14), clean), 0.3), 1.3 * clean, 1e-5
    )


def test_sagmsi_links_all_neighbours_but_those_across_a_border(trainer_on):
    _, clean, right = halves()
    trainer = trainer_on((14, 14))
    links = _sagmsi.gated_links(trainer, clean, 0.84).toarray()  # the halves' cosine is 0.8
    near = _graph.ring(trainer, 12).toarray() > 0
    assert ((links > 0) == (near & (right[:, None] == right))).all()
    assert links[0, 1] > links[0, 2] and (links == links.T).all()


def test_dcdeepmsi_keeps_scattered_pixels_only_in_sporadic_mode(trainer_on):
    _, clean, right = halves()
    strays = np.array([30, 72, 115, 157])
    clean[strays] = clean[-1]
    colours = (clean[:, :3] - 1).astype(np.float32)
    problem = trainer_on((14, 14), clean, k=2, reduced=colours).problem
    common = {"schedule": "short", "across_sections": False, "device": "cpu", "colour_weight": 1}
    sporadic = _dcdeepmsi.run(problem, mode="sporadic", epochs=5, **common).labels
    assert ((sporadic == sporadic[-1]) == (clean[:, 0] == clean[-1, 0])).all()
    contiguous = _dcdeepmsi.run(problem, mode="contiguous", epochs=60, **common).labels
    assert (
        contiguous[0] != contiguous[-1] and np.mean((contiguous == contiguous[-1]) == right) > 0.85
    )
    assert np.sum(contiguous[strays] == contiguous[0]) >= 2
