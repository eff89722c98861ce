"""Whatever is done to a file, the reader gives data or an `InputError`."""

import io
import random

import pytest

import cpsrel

FILES = [
    "week,net,disk,net|disk,masked,total\n1,4,2,1,0,7\n2,5,0,0,1,6\n3,1,1,2,0,4\nTotal,10,3,3,1,17\n",
    "Title\n\nmonth;cumulative bugs\n2024-01;1.200\n2024-02;1.450\n2024-03;1.700\n",
    "FN,IF,FT\n1,3,3\n2,30.5,33.5\n3,0,33.5\n",
    'Created,cause,count\n25/Mar/24 3:04 PM,"a|b",2\n2024-04-01,a,1\n2024-05-01 10:00Z,,1\n',
    "time,cause\n1711389600,a\n1711489600,b\n1713389600,a\n",
    "year,month,start,n\n2023,12,1,5\n2024,1,2,3\n",
]
PIECES = [*',;\t\n"|.- 09:/', "", "\n\n", "1e999", "磁", "Total", "2024-01-01", "time", "n/a"]
OPTIONS = [{}, {}, {"period": "week"}, {"period": 2e5}, {"header": 0}, {"end": "2024-06-01"}]
OPTIONS += [{"shape": shape} for shape in ("counts", "cumulative", "times", "gaps", "log")]
OPTIONS += [{"time": "2"}, {"cause": "2"}, {"components": ["2"]}, {"masked": "2"}, {"start": 2}]


def damaged(text, rng):
    for _ in range(rng.randint(0, 3)):
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice(PIECES) + text[place + rng.choice([0, 1, 1, 4, 99]) :]
    return text


@pytest.mark.parametrize("seed", range(len(FILES)))
def test_damage_never_gives_another_error(seed):
    rng, read = random.Random(seed), 0
    for _ in range(300):
        text, options = damaged(FILES[seed], rng), rng.choice(OPTIONS) | rng.choice(OPTIONS)
        try:
            data = cpsrel.read_failures(io.StringIO(text), **options)
        except cpsrel.InputError:
            continue
        assert data.start < data.time[0]
        assert data.cumulative[-1] > 0
        read += 1
    assert read
