"""Time a training step of a recurrent inference machine in PyTorch. The arguments are width, steps and batch."""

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


def time_step(width: int, steps: int, batch: int, layout: torch.memory_format) -> float:
    encode, mix = torch.nn.Conv2d(2, width, 5, padding=2), torch.nn.Conv2d(width, width, 3, padding=1)
    lower, upper, update = new_gru(width), new_gru(width), torch.nn.Conv2d(width, 1, 3, padding=1)
    layers = torch.nn.ModuleList([encode, lower, mix, upper, update]).to(memory_format=layout)
    optimiser = torch.optim.Adam(layers.parameters(), lr=1e-4, weight_decay=1e-8)
    truth, mask = torch.randn(batch, 1, TRACES, SAMPLES), torch.zeros(1, 1, TRACES, 1)
    mask[:, :, ::4] = 1
    data = truth * mask
    zeros = torch.zeros(batch, width, TRACES, SAMPLES).contiguous(memory_format=layout)

    def step() -> None:
        x, lower_state, upper_state, loss = data, zeros, zeros, torch.zeros(())
        for _ in range(steps):
            seen = torch.cat([x, mask * (x - data)], 1).contiguous(memory_format=layout)
            lower_state = run_gru(lower, torch.relu_(encode(seen)), lower_state)
            upper_state = run_gru(upper, torch.relu_(mix(lower_state)), upper_state)
            x = x + update(upper_state)
            loss = loss + torch.nn.functional.mse_loss(x, truth) / steps
        optimiser.zero_grad(set_to_none=True)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(layers.parameters(), 0.1)
        optimiser.step()

    return timing.fastest(0.5, step)


def main() -> None:
    torch.set_num_threads(timing.THREADS)
    torch.manual_seed(0)
    width, steps, batch = map(int, sys.argv[1:])
    seconds = min(time_step(width, steps, batch, layout) for layout in (torch.contiguous_format, torch.channels_last))
    timing.report(f"PyTorch {torch.__version__}", [seconds])


if __name__ == "__main__":
    main()
