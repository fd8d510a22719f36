FROM python:3.11-slim
WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home chx && install -d -o chx /data
USER chx
WORKDIR /data
ENV CHXOFFICE_HOME=/data
EXPOSE 8000
CMD ["chxoffice", "serve", "--host", "0.0.0.0"]
