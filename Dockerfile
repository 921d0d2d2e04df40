FROM python:3.11-slim AS build
WORKDIR /source
RUN python3 -m venv --without-pip /opt/shadowprice
ENV PIP_NO_CACHE_DIR=1 PIP_CONSTRAINT=/source/constraints.txt PIP_PYTHON=/opt/shadowprice/bin/python

# The dependencies first, so that a change to the code does not install them again.
COPY pyproject.toml constraints.txt ./
RUN python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >requirements.txt \
 && pip install -r requirements.txt
COPY . .
RUN pip install --no-deps .

FROM python:3.11-slim
COPY --from=build /opt/shadowprice /opt/shadowprice
RUN useradd --uid 1000 --user-group --create-home shadowprice
USER 1000:1000
WORKDIR /home/shadowprice
ENV PATH=/opt/shadowprice/bin:$PATH OMP_NUM_THREADS=1
ENTRYPOINT ["shadowprice"]
CMD ["--help"]
