"""Seeded netlists of 5 to 100 devices, in every size and kind that `layout` draws."""

import random

MOSFETS = {
    "03v3": (0.22, 0.28, 0.28),  # least width, and least length of an NMOS and a PMOS
    "05v0": (0.3, 0.6, 0.5),
    "06v0": (0.3, 0.7, 0.55),
}


class RandomCircuit:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.count = 5 + seed * 37 % 96
        self.nets = [f"n{index}" for index in range(max(4, self.count * 2 // 3))]
        self.volts = chance.sample(sorted(MOSFETS), chance.choice((1, 1, 2)))
        self.lines = []
        makers = [self.single] * 8 + [self.inverter, self.pair, self.mirror] * 2
        makers += [self.resistors, self.resistors, self.capacitors, self.diode]
        while len(self.lines) < self.count:
            chance.choice(makers)()
        del self.lines[self.count :]
        ports = chance.sample(self.nets, chance.randint(1, min(len(self.nets), 10)))
        self.text = "\n".join(
            [f".subckt random{seed} vdd vss {' '.join(ports)}", *self.lines, ".ends", ""]
        )

    def net(self):
        """Mostly near the part of the circuit that is being written, sometimes anywhere."""
        if self.chance.random() < 0.15:
            return self.chance.choice([*self.nets, "vdd", "vss"])
        near = len(self.lines) * len(self.nets) // self.count + self.chance.randint(-4, 4)
        return self.nets[near % len(self.nets)]

    def size(self, least, most):
        value = least * (most / least) ** (self.chance.random() ** 1.5)
        step = self.chance.choice((0.005, 0.1, 0.1, 0.5))
        return max(round(round(value / step) * step, 3), least)

    def add(self, letter, text):
        self.lines.append(f"{letter}{len(self.lines)} {text}")

    def mosfet(self, channel=None):
        """A function that adds such transistors, and their rail."""
        channel, volts = channel or self.chance.choice("np"), self.chance.choice(self.volts)
        least_w, *least_l = MOSFETS[volts]
        fingers = self.chance.choice((1, 1, 1, 2, 3, 4, 8))
        w, length = self.size(least_w, 20) * fingers, self.size(least_l[channel == "p"], 5)
        rail = "vdd" if channel == "p" else "vss"

        def add(drain, gate, source, m=1, bulk=rail):
            sizes = f"W={w:.3f}u L={length}u nf={fingers} m={m}"
            self.add("XM", f"{drain} {gate} {source} {bulk} {channel}fet_{volts} {sizes}")

        return add, rail

    def single(self):
        add, rail = self.mosfet()
        source = self.chance.choice((rail, self.net()))
        own_well = rail == "vdd" and self.chance.random() < 0.15
        add(self.net(), self.net(), source, bulk=source if own_well else rail)

    def inverter(self):
        out, gate = self.net(), self.net()
        for add, rail in map(self.mosfet, "np"):
            add(out, gate, rail)

    def pair(self):
        (add, rail), tail = self.mosfet(), f"tail{len(self.lines)}"
        load, far = self.mosfet("p" if rail == "vss" else "n")
        left, right = self.net(), self.net()
        add(left, self.net(), tail)
        add(right, self.net(), tail)
        add(tail, self.net(), rail)
        gates = self.chance.choice(((left, left), (right, left), (left, right)))
        load(left, gates[0], far)
        load(right, gates[1], far)

    def mirror(self):
        (add, rail), gate = self.mosfet(), self.net()
        add(gate, gate, rail)
        for _ in range(self.chance.randint(1, 4)):
            add(self.net(), gate, rail, m=self.chance.choice((1, 1, 2, 4)))

    def resistors(self):
        width, length, node = self.size(1, 4), self.size(1, 150), self.net()
        bulk = self.chance.choice(("vss", "vss", "vss", "vdd"))
        for _ in range(self.chance.randint(1, 3)):
            sizes = f"r_width={width}u r_length={length * self.chance.choice((1, 1, 2)):.3f}u"
            self.add("XR", f"{node} {self.net()} {bulk} ppolyf_u_1k {sizes}")

    def capacitors(self):
        sizes = f"c_width={self.size(5, 25)}u c_length={self.size(5, 25)}u"
        for _ in range(self.chance.randint(1, 2)):
            copies = self.chance.choice((1, 1, 2, 5))
            self.add("XC", f"{self.net()} {self.net()} cap_mim_2f0fF {sizes} m={copies}")

    def diode(self):
        w, length = self.size(0.5, 5), self.size(0.5, 5)
        nets = self.chance.choice(
            (f"vss {self.net()} diode_nd2ps", f"{self.net()} vdd diode_pd2nw")
        )
        self.add("D", f"{nets}_03v3 area={w * length:.6f}p pj={2 * (w + length):.3f}u")


def faults_of_the_layout(result):
    """Random wiring leaves some gates and wells floating, which is the netlist's own fault."""
    differences = (d for d in result.lvs.differences if " floats: " not in d.message)
    return [*result.drc.faults, *result.lvs.unchecked, *map(str, differences)]
