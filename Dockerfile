FROM node:22-bookworm-slim AS build
WORKDIR /source

COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts

# The image holds what the package holds.
COPY . .
RUN npm run build \
  && npm pack --ignore-scripts \
  && mkdir /package \
  && tar --extract --file graftway-*.tgz --directory /package --strip-components 1

# Of the development packages, keep those that sequencers and XSD validation can use.
RUN npm pkg set --json "devDependencies=$(npm pkg get peerDependencies)" \
  && npm prune --ignore-scripts


FROM node:22-bookworm-slim
ENV NODE_ENV=production

COPY --from=build /source/node_modules /opt/graftway/node_modules
COPY --from=build /package /opt/graftway
RUN ln -s /opt/graftway/dist/clients/cli/main.js /usr/local/bin/graftway \
  && install --directory --owner node --group node /data

# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 50051 50052

HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:50052/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]

ENTRYPOINT ["graftway"]
CMD ["serve", "--listen", "0.0.0.0:50051", "--http", "0.0.0.0:50052"]
