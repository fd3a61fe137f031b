"""Time a training step of the networks in unet.go, in whichever memory layout suits PyTorch best."""

from collections.abc import Callable

import timing

import torch
from torch.nn import functional

Network = Callable[[torch.Tensor], torch.Tensor]


def block(inputs: int, width: int) -> torch.nn.Sequential:
    modules: list[torch.nn.Module] = []
    for channels in (inputs, width):
        # On one image, batch norm is instance norm with a faster kernel.
        norm = torch.nn.BatchNorm2d(width, track_running_stats=False)
        modules += [torch.nn.Conv2d(channels, width, 3, padding=1, bias=False), norm, torch.nn.LeakyReLU(0.2, True)]
    return torch.nn.Sequential(*modules)


def unet() -> tuple[torch.nn.Module, Network]:
    down, bottom, up = [block(32, 16), block(16, 32)], block(32, 32), [block(64, 16), block(32, 16)]
    out = torch.nn.Conv2d(16, 2, 1)

    def forward(x: torch.Tensor) -> torch.Tensor:
        skips = []
        for level in down:
            skips.append(level(x))
            x = functional.max_pool2d(skips[-1], 2)
        x = bottom(x)
        for level in up:
            x = level(torch.cat([functional.interpolate(x, scale_factor=2, mode="bilinear"), skips.pop()], dim=1))
        x = out(x)
        return x

    return torch.nn.ModuleList([*down, bottom, *up, out]), forward


def stack() -> tuple[torch.nn.Module, Network]:
    modules: list[torch.nn.Module] = []
    for _ in range(4):
        modules += [torch.nn.Conv2d(32, 32, 3, padding=1), torch.nn.ReLU(True)]
    layers = torch.nn.Sequential(*modules)
    return layers, layers


def step_time(layers: torch.nn.Module, forward: Network, shape: tuple[int, ...], layout: torch.memory_format) -> float:
    for weight in layers.parameters():
        if weight.dim() == len(shape):
            weight.data = weight.data.contiguous(memory_format=layout)
    x = torch.randn(shape).contiguous(memory_format=layout)
    optimiser = torch.optim.Adam(layers.parameters(), lr=1e-4)

    def step() -> None:
        optimiser.zero_grad(set_to_none=True)
        forward(x).square().mean().backward()
        optimiser.step()

    return timing.fastest(1, step)


def main() -> None:
    torch.set_num_threads(timing.THREADS)
    torch.manual_seed(0)
    layouts = (torch.contiguous_format, torch.channels_last)
    networks = ((unet, (1, 32, 128, 128)), (stack, (8, 32, 64, 64)))
    seconds = [min(step_time(*make(), shape, layout) for layout in layouts) for make, shape in networks]
    timing.report(f"PyTorch {torch.__version__}", seconds)


if __name__ == "__main__":
    main()
