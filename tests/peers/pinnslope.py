"""Time one step of PINNslope as published, in PyTorch. The argument is the number of data points."""

import math
import sys

import timing

import torch

RESIDUAL_POINTS = 1000
TIME_HARMONICS, TRACE_HARMONICS = 32, 8
MISFIT_WEIGHT = 100


def network(inputs: int, width: int, layers: int) -> torch.nn.Sequential:
    modules: list[torch.nn.Module] = []
    for layer in range(layers):
        modules += [torch.nn.Linear(width if layer else inputs, width), torch.nn.Tanh()]
    return torch.nn.Sequential(*modules, torch.nn.Linear(width, 1))


def encode(points: torch.Tensor) -> torch.Tensor:
    harmonics = [points[:, :1] * torch.arange(TIME_HARMONICS), points[:, 1:] * torch.arange(TRACE_HARMONICS)]
    phase = math.pi / 2 * torch.cat(harmonics, dim=1)
    return torch.cat([phase.cos(), phase.sin()], dim=1)


def main() -> None:
    torch.set_num_threads(timing.THREADS)
    torch.manual_seed(0)
    field, slope = network(2 * (TIME_HARMONICS + TRACE_HARMONICS), 512, 4), network(2, 2, 2)
    optimisers = [torch.optim.Adam(net.parameters(), lr=1e-3) for net in (field, slope)]
    recorded, data = torch.rand(int(sys.argv[1]), 2), torch.rand(int(sys.argv[1]), 1) - 0.5

    def step() -> None:
        points = torch.rand(RESIDUAL_POINTS, 2, requires_grad=True)
        (gradient,) = torch.autograd.grad(field(encode(points)).sum(), points, create_graph=True)
        residual = gradient[:, 1:] + slope(points.detach()) * gradient[:, :1]
        loss = residual.square().mean() + MISFIT_WEIGHT * (field(encode(recorded)) - data).abs().mean()
        for optimiser in optimisers:
            optimiser.zero_grad(set_to_none=True)
        loss.backward()
        for optimiser in optimisers:
            optimiser.step()

    timing.report(f"PyTorch {torch.__version__}", [timing.fastest(3, step)])


if __name__ == "__main__":
    main()
