"""The state of a batch of mazes, each of which plays any member of a family."""

import copy
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from polar_gym.channel.models import Awgn, Profile, Rayleigh
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.tree import allocate
from polar_gym.envs import context, family_step, lookahead, rules
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.context import FIELDS, Contexts, Subject
from polar_gym.envs.family import Family
from polar_gym.envs.family_decoders import FamilyDecoders
from polar_gym.envs.family_step import EPISODE_RECORD, Card, FamilyState, Queues
from polar_gym.envs.mazes import Walkers, check_memory, layout_and_decoders, walker_size
from polar_gym.envs.rules import Rules
from polar_gym.envs.vector_step import Step
from polar_gym.simd.jit import FixedKernel
from polar_gym.simd.shelf import Shelf

# Takes `FamilyMazes.episodes` and a list of mazes, and writes their place, key and drawn_db
Draw = Callable[[np.ndarray, np.ndarray], None]
_KNOWN_TO_KERNEL = (Awgn, Profile, Rayleigh)  # `begin_all` has these channels' formulas


class FamilyMazes(Walkers):
    """`count` mazes. A member is prepared for the kernels when one of them first plays it.

    With one frame in an episode, each maze keeps memory for the costliest member. With many frames
    that would be wasteful, so each episode gets its own.
    """

    def __init__(self, family: Family, count: int, frames: int = 1, reward: str = "share") -> None:
        self.family = family
        self.frames = frames
        self._reward = reward
        most_n = max(member.scenario.n for member in family)
        sizes = self._bytes_of_members()
        costliest = int(sizes.argmax())
        context_bytes = sum(part.nbytes for part in Contexts.blank(1, most_n)[:2])
        check_memory(1, frames, int(sizes.max()))
        check_memory(
            count, frames, int(sizes.mean() if frames > 1 else sizes.max()) + context_bytes
        )
        super().__init__(count, most_n, max(member.scenario.k for member in family), frames)
        self.episodes = np.zeros(count, EPISODE_RECORD)
        self.episodes["place"] = costliest
        self.episodes["drawn_db"] = family[costliest].scenario.level_db
        self._contexts = Contexts.blank(count, most_n)
        layout, _ = layout_and_decoders(self._config_of_member(costliest))
        self._memories = list(allocate(layout, family[costliest].scenario.n, count)[:, None])
        self._move_all = FixedKernel(family_step.move_all)
        self._begin_all = FixedKernel(family_step.begin_all)
        self._report_all = FixedKernel(family_step.report_all)
        self._open_moves = FixedKernel(family_step.list_open_moves)
        self._cards: dict[int, Card] = {}  # by place
        self._lookaheads: dict[tuple[int, float], lookahead.Lookahead] = {}  # by place and level
        self._state: FamilyState | None = None  # it is made at the first step, as it compiles

    def _bytes_of_members(self) -> np.ndarray:
        """Return the size of each member's decoders."""
        shapes = [(each.n, each.receiver) for each, _ in self.family]
        sizes: dict[Any, int] = {}
        for place, shape in enumerate(shapes):
            if shape not in sizes:
                layout, decoders = layout_and_decoders(self._config_of_member(place))
                sizes[shape] = decoders * allocate(layout, shape[0]).nbytes
        return np.array([sizes[shape] for shape in shapes])

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what holds addresses. A copy prepares its members again."""
        return vars(self) | {"_state": None, "_decoders": None, "_cards": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        unchanging = {id(state["family"]): state["family"]}
        vars(self).update(copy.deepcopy(state, unchanging))  # a pickle's arrays may be read-only
        self.unpaid[:] = True

    def _config_of_member(self, place: int) -> MazeConfig:
        return MazeConfig(*self.family[place], "cell", self.frames, self._reward)

    def _connect(self) -> FamilyState:
        """Make the kernels' state, with the members that are being played."""
        members = len(self.family)
        self._decoders = FamilyDecoders(members, self._memories)
        self._due = Queues(np.zeros((0, len(self.walkers)), np.int64), np.zeros(0, np.int64))
        self._cards = {}
        places = np.unique(self.episodes["place"]).tolist()
        cards = Shelf(self._card(places[0]), members)
        is_routine = np.zeros(members, np.bool_)
        state = FamilyState(self.walkers, self.episodes, self._contexts, cards, is_routine)
        for place in places:
            self._prepare(state, place)
        self._state = state
        return state

    def _card(self, place: int) -> Card:
        """Return a member's card. The first time, also hand the member to the decoders."""
        if place not in self._cards:
            config = self._config_of_member(place)
            scenario, own_rules = config.scenario, config.rules()
            group = self._decoders.add(place, config, own_rules, walker_size(scenario.n))
            if group == len(self._due.lengths):
                mazes, lengths = self._due
                self._due = Queues(np.pad(mazes, [(0, 1), (0, 0)]), np.append(lengths, 0))
            has_fading = scenario.model_noise.has_fading
            subject = Subject.of(scenario)
            self._cards[place] = Card(_plain(own_rules), group, scenario.rate, has_fading, subject)
        return self._cards[place]

    def _prepare(self, state: FamilyState, place: int) -> None:
        """Put a member's card where the kernels find it."""
        card = self._card(place)
        if state.cards[place] is not card:
            state.cards[place] = card
        channel = self.family[place].scenario.model_noise
        state.is_routine[place] = self.frames == 1 and type(channel) in _KNOWN_TO_KERNEL

    def _set_up(self, state: FamilyState, maze: int) -> None:
        """Do for a maze's new episode what `begin_all` cannot."""
        episode = self.episodes[maze]
        place, drawn_db = int(episode["place"]), float(episode["drawn_db"])
        self._prepare(state, place)
        if self.frames > 1:
            self._decoders.fit_memory(maze, place)
        scenario = self.family[place].scenario
        channel = scenario.model_noise.at(drawn_db, scenario.rate)
        episode["level_db"] = channel.level_db(scenario.rate) if channel.is_discrete else drawn_db
        episode["channel_level"] = channel.level
        episode["log_bhattacharyya"] = context.log_bhattacharyya_at_unit_gain(channel)

    def blank_step(self) -> Step:
        return Step.blank(len(self.walkers), len(FIELDS), np.float32)

    def advance(
        self, commands: np.ndarray, step_limit: int, draw: Draw, out: Step
    ) -> tuple[int, int]:
        """Carry out each maze's command, as `play_all` does. `draw` chooses the new episodes."""
        state = self._state or self._connect()
        try:
            starting = self._move_all.call((state, commands, step_limit, self._due, self.listed))
            self._judge(state, out)
            if starting:
                self._begin(state, self.listed[:starting], draw)
        except BaseException:  # such as Ctrl-C; no kernel may go on from half a step
            self.walkers[:] = 0
            self.walkers[:, rules.OUTCOME] = rules.NOT_STARTED
            raise
        return self._report_all.call((state, step_limit, self._due, out))

    def _judge(self, state: FamilyState, out: Step) -> None:
        self._decoders.judge(state, self._due, out.rewards)

    def _begin(self, state: FamilyState, which: np.ndarray, draw: Draw) -> None:
        draw(self.episodes, which)
        if left_out := self._begin_all.call((state, which, False)):
            for maze in which[:left_out].tolist():
                self._set_up(state, maze)
            self._begin_all.call((state, which[:left_out], True))

    def look_ahead(self, which: Any) -> np.ndarray:
        """Return the observation "lookahead" of the chosen mazes."""
        groups = defaultdict(list)  # the mazes that have one member at one level
        places, levels = self.episodes["place"].tolist(), self.episodes["drawn_db"].tolist()
        for maze, key in enumerate(zip(places, levels, strict=True)):
            groups[key].append(maze)
        self._lookaheads = {
            key: self._lookaheads.get(key) or lookahead.Lookahead(self.scenario_of(mazes[0]))
            for key, mazes in groups.items()
        }
        cells, moves = self.walkers[:, [rules.ROW, rules.COL]], self.moves()
        seen = np.empty((len(cells), len(lookahead.FIELDS)), np.float32)
        for key, mazes in groups.items():
            seen[mazes] = self._lookaheads[key].along(cells[mazes], moves[mazes])
        return seen[which]

    def config_of(self, maze: int) -> MazeConfig:
        """Return the config of a maze's latest episode, at its level."""
        scenario = self.scenario_of(maze)
        return MazeConfig(scenario, (scenario.level_db,) * 2, "cell", self.frames, self._reward)

    def member_of(self, maze: int) -> Scenario:
        """Return the scenario of a maze's latest episode, but at the middle of its range."""
        return self.family[self.episodes["place"].item(maze)].scenario

    def scenario_of(self, maze: int) -> Scenario:
        """Return the scenario of a maze's latest episode."""
        member, drawn_db = self.member_of(maze), self.episodes["drawn_db"].item(maze)
        return member if drawn_db == member.level_db else member.at(drawn_db)

    def places(self) -> np.ndarray:
        """Return the place in the family of each maze's member."""
        return self.episodes["place"].copy()

    def size_of(self, maze: int) -> tuple[int, int]:
        member = self.member_of(maze)
        return member.n, member.k

    def open_moves(self) -> np.ndarray:
        masks = np.empty((len(self.walkers), 2), np.bool_)
        self._open_moves.call((self._state or self._connect(), masks))
        return masks


def _plain(own: Rules) -> Rules:
    """Return rules that have the same moves, and the same type for every member."""
    return own._replace(
        code=own.code._replace(effects=None),
        decoder=own.decoder._replace(limits=None, weighing=None),
        channel=own.channel._replace(fading=None),
    )
