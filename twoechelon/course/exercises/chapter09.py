"""Answers to the exercises of chapter 9."""

from scipy import stats

from twoechelon.course.exercises import Answer


def exercise_1(order_rate: float) -> Answer:
    count = stats.poisson(order_rate)
    share = count.cdf([0, 1]).mean()
    slips = [
        (1 - share, "That is the share that does wait."),
        (count.cdf([1, 2]).mean(), "With a head start of k, exactly k other orders already mean a wait."),
        (count.cdf([-1, 0]).mean(), "The head starts run from r + 1 to r + q."),
    ]
    return Answer(share, hint="Put w = 0 in equation 9.5, and average over the head starts.", slips=slips)


def exercise_2(order_rate: float) -> Answer:
    share, with_itself = (stats.binom.cdf([0, 1], others, order_rate / 5).mean() for others in (4, 5))
    slips = [
        (with_itself, "Can the retailer that is ordering now have ordered within the last time unit?"),
        (1 - share, "That is the share that does wait."),
    ]
    return Answer(share, hint="No cycle is shorter than L, so the count is binomial.", slips=slips)


def exercise_3(order_rate: float) -> Answer:
    slips = [
        (2.5 / order_rate, "After the last of those orders, the supplier still needs its lead time."),
        (1 + 3 / order_rate, "That is the paper's answer. The head starts run from r + 1 to r + q."),
    ]
    hint = "An order with a head start of k < 0 waits for |k| further orders, and then for the supplier."
    return Answer(1 + 2.5 / order_rate, hint=hint, slips=slips)
