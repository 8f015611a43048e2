# The recipe on top of Kaldi's image. BASE must be Debian 12 with Kaldi built in /opt/kaldi.
ARG BASE=kaldiasr/kaldi:cpu-debian12-openblas
FROM ${BASE}

RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*

# HOME is writable for any user id, with or without an account in the image.
ENV PATH=/opt/venv/bin:${PATH} KALDI_ROOT=/opt/kaldi HOME=/tmp LANG=C.UTF-8
WORKDIR /recipe

COPY requirements.lock ./
RUN python3 -m venv /opt/venv && pip install --no-cache-dir -r requirements.lock

COPY . ./
RUN pip install --no-cache-dir -c requirements-dev.lock -e '.[media]' \
    && python -m compileall -q recipe \
    && chmod -R a+rX . \
    && install -d -m 1777 exp

ENTRYPOINT ["python", "/recipe/run.py"]
