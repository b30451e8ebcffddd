# Built from the root of the project: docker build --file deploy/Dockerfile .
FROM python:3.11.13-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/girderwatch \
 && /opt/girderwatch/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[dask]"

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/girderwatch /opt/girderwatch
RUN useradd --system --uid 10001 --home-dir /var/lib/girderwatch --create-home girderwatch
ENV PATH=/opt/girderwatch/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
USER 10001
VOLUME /var/lib/girderwatch
EXPOSE 8750
ENTRYPOINT ["girderwatch"]
CMD ["run", "/etc/girderwatch/site"]
