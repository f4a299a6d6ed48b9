from .evaluation.evaluate import evaluate
from .evaluation.result import Evaluation
from .handover.export import export
from .harness.account import BudgetExhausted
from .harness.board.leaderboard import Leaderboard
from .harness.board.loading import load_board
from .harness.board.suite_board import SuiteBoard
from .harness.paper.report import Report, report
from .harness.protocol import Agent
from .harness.runner import bench, bench_suite
from .harness.session import FamilySession, Session
from .harness.suites import SUITES, load_suite
from .harness.tasks import TASKS, Task
from .learners.names import LEARNERS, load_agent
from .learners.paired import PairedGradient
from .learners.result import TrainResult
from .learners.sarsa.agent import SarsaLambda
from .learners.train import train
from .policy.learned import LearnedPolicy, learned_code
from .policy.training import train_policy
from .search.design import DesignInterrupted, design
from .search.result import DesignResult
from .sequences.design import design_sequence
from .sequences.result import SequenceResult
from .sweeping.result import Sweep
from .sweeping.sweep import sweep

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
