"""Every limit of the server. docs/guides/server.md points here."""

import datetime as dt

UPLOAD_BYTES = 32 * 2**20  # a batch of events, or a form with a file
BODY_BYTES = 2**20  # any other request
ADDRESS_BYTES = 64 * 2**10  # the path and query
HEAD_BYTES = 2 * ADDRESS_BYTES  # with the headers
LINGER_SECONDS = 10  # for a refused client to finish sending
PAGE = 1_000
LARGEST_PAGE = 10_000
MOST_PROBLEMS = 1_000
MOST_NAMES = 200  # in one filter, which at its longest then fits in the 64 KiB of an address
LONGEST_FILTER = 250  # a name, or a policy key with one in it
MOST_POLICIES = 10

WAIT_SECONDS = 20
LONGEST_WAIT_SECONDS = 60
READERS = 3
WRITERS = 2
UNFINISHED_JOBS = 16  # for each name
FINISHED_JOBS = 20  # for each name
JOB_LIFE = dt.timedelta(hours=1)

LINK_LIFE = dt.timedelta(minutes=15)
SIGN_IN_LIFE = dt.timedelta(hours=12)
