// A node-opcua server on loopback. The tests steer it by posting JSON to a second port.
const http = require("http");
const ua = require("node-opcua");

const [folder, port, controlPort] = process.argv.slice(2);

async function main() {
  const trust = new ua.OPCUACertificateManager({
    rootFolder: `${folder}/pki`,
    automaticallyAcceptUnknownCertificate: false,
  });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    serverCertificateManager: trust,
    userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: `${folder}/users` }),
    securityPolicies: [ua.SecurityPolicy.None, ua.SecurityPolicy.Basic256Sha256,
      ua.SecurityPolicy.Aes128_Sha256_RsaOaep, ua.SecurityPolicy.Aes256_Sha256_RsaPss],
    securityModes: [ua.MessageSecurityMode.None, ua.MessageSecurityMode.Sign, ua.MessageSecurityMode.SignAndEncrypt],
    userManager: { isValidUser: (name, password) => name === "twin" && password === "sésame" },
    serverCapabilities: {
      minSupportedSampleRate: 0,
      maxBrowseContinuationPoints: 1,
      operationLimits: { maxMonitoredItemsPerCall: 100, maxNodesPerRead: 100, maxNodesPerBrowse: 100 },
    },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  // The folder's `moved` file stands for a new PLC program, which shifts the namespaces.
  if (require("fs").existsSync(`${folder}/moved`)) space.registerNamespace("urn:other");
  const plc = space.registerNamespace("urn:plc");
  const find = (name) => plc.findNode(`s=${name}`);
  const requests = new Set();
  let longestQueue = Infinity;
  server.on("request", (request) => {
    requests.add(request.schema.name);
    for (const { requestedParameters: asked } of request.itemsToCreate ?? []) {
      asked.queueSize = Math.min(asked.queueSize, longestQueue);
    }
  });

  const objects = space.rootFolder.objects;
  function loopingFolder(name) {
    const outer = plc.addFolder(objects, { browseName: name, nodeId: `s=${name}` });
    const inner = plc.addFolder(outer, { browseName: "Back" });
    inner.addReference({ referenceType: "Organizes", nodeId: outer.nodeId });
    return outer;
  }

  const commands = {
    add({ names, parent, samplingMs = 0, array = false, text = false, unit }) {
      const organizedBy = parent ? (find(parent) ?? loopingFolder(parent)) : objects;
      for (const name of names) {
        const options = {
          organizedBy,
          browseName: name,
          nodeId: `s=${name}`,
          dataType: text ? "String" : "Double",
          valueRank: array ? 1 : -1,
          minimumSamplingInterval: samplingMs,
        };
        const engineeringUnits = ua.standardUnits[unit];
        if (!unit) plc.addVariable(options);
        else plc.addAnalogDataItem({ ...options, engineeringUnits, engineeringUnitsRange: { low: 0, high: 9 } });
      }
    },
    async put({ name, changes }) {
      for (const [value, epochS, status = "Good"] of changes) {
        const many = Array.isArray(value);
        find(name).setValueFromSource(
          {
            dataType: typeof value === "string" ? "String" : "Double",
            arrayType: many ? "Array" : "Scalar",
            value: many ? Float64Array.from(value) : value,
          },
          ua.StatusCodes[status],
          new Date(epochS * 1000),
        );
        await new Promise(setImmediate);
      }
    },
    // In real time: some samples of every column, each of which repeats.
    async play({ columns, startS, rateHz, first, count, faster = 1 }) {
      const variables = Object.entries(columns).map(([name, values]) => [find(name), values]);
      const beganMs = Date.now();
      for (let n = first; n < first + count; n++) {
        const stamp = new Date((startS + n / rateHz) * 1000);
        for (const [variable, values] of variables) {
          const value = { dataType: "Double", value: values[n % values.length] };
          variable.setValueFromSource(value, ua.StatusCodes.Good, stamp);
        }
        const earlyMs = beganMs + ((n - first) * 1000) / rateHz / faster - Date.now();
        await new Promise((done) => setTimeout(done, Math.max(earlyMs, 0)));
      }
    },
    // With no arguments, node-opcua's own limits.
    limit({ queue = Infinity, publishingMs = 50, samplingMs = 50 }) {
      longestQueue = queue;
      ua.Subscription.minimumPublishingInterval = publishingMs;
      ua.MonitoredItem.minimumSamplingInterval = samplingMs;
    },
    // The variables Axis and Axes: a nested structure, and an array of two.
    async structures() {
      const type = (browseName, partialDefinition) => {
        const made = plc.createDataType({ browseName, isAbstract: false, subtypeOf: "Structure", partialDefinition });
        const encoding = plc.addObject({ browseName: { name: "Default Binary", namespaceIndex: 0 }, typeDefinition: "DataTypeEncodingType" });
        made.addReference({ referenceType: "HasEncoding", nodeId: encoding.nodeId });
        return made;
      };
      const field = (name, dataType, valueRank = -1) => ({ name, dataType: ua.resolveNodeId(dataType), valueRank });
      const actual = type("Actual", [field("Position", "Double"), field("Loads", "Float", 1)]);
      const axis = type("AxisData", [field("Name", "String"), field("Actual", actual.nodeId)]);
      space.$$extraDataTypeManager = undefined; // it holds only the types known at the start
      await ua.ensureDatatypeExtracted(space);
      const one = (position) => space.constructExtensionObject(axis, { name: "x", actual: { position, loads: [1, position + 1] } });
      for (const [name, value] of [["Axis", one(10)], ["Axes", [one(20), one(30)]]]) {
        const many = Array.isArray(value);
        plc.addVariable({
          organizedBy: objects, browseName: name, nodeId: `s=${name}`, dataType: axis.nodeId, valueRank: many ? 1 : -1,
          value: { dataType: "ExtensionObject", arrayType: many ? "Array" : "Scalar", value },
        });
      }
    },
    // As a download does: the id 7000 names this variable from here on.
    download({ parent, name, dataType, value }) {
      if (plc.findNode("i=7000")) plc.deleteNode(plc.findNode("i=7000"));
      const organizedBy = find(parent) ?? loopingFolder(parent);
      plc.addVariable({ organizedBy, browseName: name, nodeId: "i=7000", dataType, value: { dataType, value } });
    },
    capabilities({ perCall = 100, ...others }) {
      const stated = server.engine.serverCapabilities;
      Object.assign(stated.operationLimits, { maxMonitoredItemsPerCall: perCall, maxNodesPerRead: perCall, maxNodesPerBrowse: perCall });
      Object.assign(stated, others);
    },
    trust: ({ hex }) => trust.trustCertificate(Buffer.from(hex, "hex")),
    state: () => ({
      sessions: server.currentSessionCount,
      subscriptions: server.currentSubscriptionCount,
      requests: [...requests],
      keepAliveMs: Object.values(server.engine._sessions)
        .flatMap((session) => session.publishEngine.subscriptions)
        .map((each) => each.publishingInterval * each.maxKeepAliveCount),
    }),
  };

  const control = http.createServer(async (request, response) => {
    const chunks = await request.toArray();
    const result = await commands[request.url.slice(1)](JSON.parse(Buffer.concat(chunks)));
    response.end(JSON.stringify(result ?? null));
  });
  await new Promise((done) => control.listen(Number(controlPort), "127.0.0.1", done));
  await server.start();
}

main();
