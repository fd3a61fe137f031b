"""Time a training step of a recurrent inference machine in PyTorch. The arguments are width, steps and batch."""

import functools
import sys

import timing

import torch

TRACES, SAMPLES = 32, 64


def new_gru(width: int) -> torch.nn.ModuleList:
    return torch.nn.ModuleList([torch.nn.Conv2d(2 * width, 2 * width, 1), torch.nn.Conv2d(2 * width, width, 1)])


def run_gru(layers: torch.nn.ModuleList, x: torch.Tensor, state: torch.Tensor) -> torch.Tensor:
    gates, candidate = layers
    update, reset = torch.sigmoid(gates(torch.cat([x, state], 1))).chunk(2, 1)
    return torch.lerp(state, torch.tanh(candidate(torch.cat([x, reset * state], 1))), update)


@functools.cache
def zero_state(shape: tuple[int, ...], layout: torch.memory_format) -> torch.Tensor:
    """Made once, so that a timed step does not pay for it."""
    return torch.zeros(shape).contiguous(memory_format=layout)


class Machine(torch.nn.Module):
    """The thesis's layers. They read x and gain * operator * (x - data), and return every step's estimate."""

    def __init__(self, width: int, steps: int, layout: torch.memory_format, gain: float = 1) -> None:
        super().__init__()
        self.width, self.steps, self.layout, self.gain = width, steps, layout, gain
        self.encode = torch.nn.Conv2d(2, width, 5, padding=2, padding_mode="replicate")
        self.mix = torch.nn.Conv2d(width, width, 3, padding=2, dilation=2, padding_mode="replicate")
        self.lower, self.upper = new_gru(width), new_gru(width)
        self.update = torch.nn.Conv2d(width, 1, 3, padding=1, padding_mode="replicate")
        self.to(memory_format=layout)

    def forward(self, data: torch.Tensor, operator: torch.Tensor) -> list[torch.Tensor]:
        lower = upper = zero_state((len(data), self.width, *data.shape[2:]), self.layout)
        x, weight, estimates = data, self.gain * operator, []
        for _ in range(self.steps):
            seen = torch.cat([x, weight * (x - data)], 1).contiguous(memory_format=self.layout)
            lower = run_gru(self.lower, torch.relu_(self.encode(seen)), lower)
            upper = run_gru(self.upper, torch.relu_(self.mix(lower)), upper)
            x = x + self.update(upper)
            estimates.append(x)
        return estimates


def descend(optimiser: torch.optim.Optimizer, estimates: list[torch.Tensor], truth: torch.Tensor) -> None:
    """Take one step down the mean squared error of all estimates, with the thesis's clipping."""
    optimiser.zero_grad(set_to_none=True)
    torch.stack([torch.nn.functional.mse_loss(x, truth) for x in estimates]).mean().backward()
    torch.nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], 0.1)
    optimiser.step()


def time_step(width: int, steps: int, batch: int, layout: torch.memory_format) -> float:
    machine = Machine(width, steps, layout)
    optimiser = torch.optim.Adam(machine.parameters(), lr=1e-4, weight_decay=1e-8)
    truth, mask = torch.randn(batch, 1, TRACES, SAMPLES), torch.zeros(1, 1, TRACES, 1)
    mask[:, :, ::4] = 1
    data = truth * mask
    return timing.fastest(0.5, lambda: descend(optimiser, machine(data, mask), truth))


def main() -> None:
    torch.set_num_threads(timing.THREADS)
    torch.manual_seed(0)
    width, steps, batch = map(int, sys.argv[1:])
    seconds = min(time_step(width, steps, batch, layout) for layout in (torch.contiguous_format, torch.channels_last))
    timing.report(f"PyTorch {torch.__version__}", [seconds])


if __name__ == "__main__":
    main()
