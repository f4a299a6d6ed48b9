"""Solvers for `PolarMaze-v0`: learners, a trained policy, a search, FER curves and a benchmark."""

from polar_agents.evaluation.evaluate import evaluate
from polar_agents.evaluation.result import Evaluation
from polar_agents.handover.export import export
from polar_agents.harness.account import BudgetExhausted
from polar_agents.harness.board.leaderboard import Leaderboard
from polar_agents.harness.board.loading import load_board
from polar_agents.harness.board.suite_board import SuiteBoard
from polar_agents.harness.paper.report import Report, report
from polar_agents.harness.protocol import Agent
from polar_agents.harness.runner import bench, bench_suite
from polar_agents.harness.session import FamilySession, Session
from polar_agents.harness.suites import SUITES, load_suite
from polar_agents.harness.tasks import TASKS, Task
from polar_agents.learners.names import LEARNERS, load_agent
from polar_agents.learners.paired import PairedGradient
from polar_agents.learners.result import TrainResult
from polar_agents.learners.sarsa.agent import SarsaLambda
from polar_agents.learners.train import train
from polar_agents.policy.learned import LearnedPolicy, learned_code
from polar_agents.policy.training import train_policy
from polar_agents.search.design import DesignInterrupted, design
from polar_agents.search.result import DesignResult
from polar_agents.sequences.design import design_sequence
from polar_agents.sequences.result import SequenceResult
from polar_agents.sweeping.result import Sweep
from polar_agents.sweeping.sweep import sweep

__all__ = [
    "LEARNERS",
    "SUITES",
    "TASKS",
    "Agent",
    "BudgetExhausted",
    "DesignInterrupted",
    "DesignResult",
    "Evaluation",
    "FamilySession",
    "Leaderboard",
    "LearnedPolicy",
    "PairedGradient",
    "Report",
    "SarsaLambda",
    "SequenceResult",
    "Session",
    "SuiteBoard",
    "Sweep",
    "Task",
    "TrainResult",
    "bench",
    "bench_suite",
    "design",
    "design_sequence",
    "evaluate",
    "export",
    "learned_code",
    "load_agent",
    "load_board",
    "load_suite",
    "report",
    "sweep",
    "train",
    "train_policy",
]
